package snapshot

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

// Version is the format that this build writes, and the newest that it reads.
const Version = 3

// In every version, a file begins with the magic string and the version number, and ends with
// a checksum of all the preceding bytes.
const (
	magic        = "STREAMD\x1a"
	prefixBytes  = len(magic) + 8 // the magic, the version and the header's length
	trailerBytes = 4              // the checksum
	maxBytes     = 64 << 30       // a file is read whole, so a larger one is refused
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// These errors tell why a file cannot be read. Test for them with errors.Is.
var (
	ErrDamaged = errors.New("damaged")
	ErrNewer   = errors.New("written by a newer streamd")
)

// Header holds everything in a snapshot except the engine.
type Header struct {
	Written time.Time `json:"written"`

	// Seq is the sequence number of the engine's model. Solved is when that model was computed,
	// and SolvedDocuments is how many documents it was computed from.
	Seq             uint64    `json:"seq"`
	Solved          time.Time `json:"solved,omitzero"`
	SolvedDocuments uint64    `json:"solved_documents"`
	// Events were raised with that model or an earlier one, and may not have been published yet.
	Events []json.RawMessage `json:"events,omitempty"`

	History History `json:"history,omitzero"`

	Documents   ingest.Counts    `json:"documents"`
	KafkaTopics []string         `json:"kafka_topics"`
	Positions   ingest.Positions `json:"positions"`
	Missed      int64            `json:"missed"`         // the total number of offsets that were skipped
	Gaps        []ingest.Gap     `json:"gaps,omitempty"` // the most recent ranges of skipped offsets
}

// Snapshot is a daemon's state at one point of its stream: the engine holds exactly the
// records before the header's positions.
type Snapshot struct {
	Header
	Engine *online.Engine
}

// Write writes s in the present format.
func (s *Snapshot) Write(w io.Writer) error {
	header, err := json.Marshal(s.Header)
	if err != nil {
		return err
	}
	sum := crc32.New(castagnoli)
	prefix := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32([]byte(magic), Version), uint32(len(header)))
	if _, err := io.MultiWriter(w, sum).Write(append(prefix, header...)); err != nil {
		return err
	}
	if err := s.Engine.Save(io.MultiWriter(w, sum)); err != nil {
		return err
	}
	return binary.Write(w, binary.LittleEndian, sum.Sum32())
}

// Decode reads a snapshot, and gives its engine the options o. If o is zero, the engine keeps
// the options that it was saved with.
func Decode(data []byte, o online.Options) (*Snapshot, error) {
	if _, err := online.New(o); err != nil && o.Topics != 0 {
		return nil, err
	}
	header, state, err := split(data)
	if err != nil {
		return nil, err
	}
	s := &Snapshot{Header: header}
	s.Engine, err = online.Load(state, o)
	if err != nil {
		return nil, fmt.Errorf("%w after byte %d: %w", ErrDamaged, len(data)-trailerBytes-len(state), err)
	}
	return s, nil
}

// split checks a file, and returns its header and the engine's bytes.
func split(data []byte) (h Header, state []byte, err error) {
	if len(data) < prefixBytes+trailerBytes {
		return h, nil, fmt.Errorf("%w: it ends at byte %d", ErrDamaged, len(data))
	}
	if !bytes.HasPrefix(data, []byte(magic)) {
		return h, nil, fmt.Errorf("%w, or not a snapshot: byte 0 does not begin the magic", ErrDamaged)
	}
	// The checksum is tested first, so that a corrupted version number is not taken for a newer format.
	body, trailer := data[:len(data)-trailerBytes], data[len(data)-trailerBytes:]
	if crc32.Checksum(body, castagnoli) != binary.LittleEndian.Uint32(trailer) {
		return h, nil, fmt.Errorf("%w: the checksum at byte %d does not match, so it was changed or cut short", ErrDamaged, len(body))
	}
	version, size := binary.LittleEndian.Uint32(data[len(magic):]), int64(binary.LittleEndian.Uint32(data[len(magic)+4:]))
	if version > Version {
		return h, nil, fmt.Errorf("%w: its format is version %d, and this build reads up to %d", ErrNewer, version, Version)
	}
	body = body[prefixBytes:]
	if version == 0 || size > int64(len(body)) {
		return h, nil, fmt.Errorf("%w: the version or length after byte %d is impossible", ErrDamaged, len(magic))
	}
	if err := json.Unmarshal(body[:size], &h); err != nil {
		return h, nil, fmt.Errorf("%w: the header at byte %d: %w", ErrDamaged, prefixBytes, err)
	}
	return h, body[size:], nil
}

// Read reads a file and decodes it as [Decode] does. If a journal is beside it, Read
// replays that as [Recover] does, but fails if it is damaged. Its errors name the file.
func Read(path string, o online.Options) (*Snapshot, error) {
	s, flaw, err := recoverFile(path, o)
	if errors.Is(flaw, ErrDamaged) {
		return nil, flaw
	}
	return s, err
}

// ReadHeader returns the header that [Read] would. It tests the checksums, but does not
// load the engine or replay anything, so its history is that of the snapshot alone.
func ReadHeader(path string) (Header, error) {
	data, records, err := readWithJournal(path)
	if err != nil {
		return Header{}, err
	}
	h, _, err := split(data)
	if err != nil {
		return h, named(path, err)
	}
	j, history := parseJournal(records, h), h.History
	if len(j.records) > 0 {
		h = j.records[len(j.records)-1].header
		h.History = history
	}
	return h, named(path, j.damage)
}

func recoverFile(path string, o online.Options) (s *Snapshot, flaw, err error) {
	data, records, err := readWithJournal(path)
	if err != nil {
		return nil, nil, err
	}
	s, flaw, err = Recover(context.Background(), data, records, o)
	if err != nil {
		return nil, nil, named(path, err)
	}
	return s, named(path, flaw), nil
}

// named puts the file's name in front of an error, which may be nil.
func named(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, ErrDamaged) || errors.Is(err, ErrNewer):
		return fmt.Errorf("snapshot %s is %w", path, err)
	}
	return fmt.Errorf("snapshot %s: %w", path, err)
}

// readWithJournal returns a snapshot's bytes, and those of its journal if it has one.
func readWithJournal(path string) (data, records []byte, err error) {
	data, err = readFile(path)
	if err == nil {
		records, err = readJournal(path)
	}
	return data, records, err
}

func journalOf(path string) string { return strings.TrimSuffix(path, asideMark) + journalExtension }

func readJournal(snapshotPath string) ([]byte, error) {
	records, err := readFile(journalOf(snapshotPath))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return records, err
}

func readFile(path string) ([]byte, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > maxBytes {
		return nil, fmt.Errorf("%s is not a file of at most %d GiB", path, maxBytes>>30)
	}
	return os.ReadFile(path)
}
