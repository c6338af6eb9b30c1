package snapshot

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

// Version is the format that this build writes, and the newest that it reads.
const Version = 2

// Every version begins with the magic and its number, and ends with a checksum of all before it.
const (
	magic        = "STREAMD\x1a"
	prefixBytes  = len(magic) + 8 // with the version, and the header's length
	trailerBytes = 4
	maxBytes     = 64 << 30
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// The ways in which a file can be unreadable.
var (
	ErrDamaged = errors.New("damaged")
	ErrNewer   = errors.New("written by a newer streamd")
)

// Header is all of a snapshot but the engine.
type Header struct {
	Written time.Time `json:"written"`

	// Seq numbers the engine's model. Solved is when that was found, and SolvedDocuments from how many.
	Seq             uint64    `json:"seq"`
	Solved          time.Time `json:"solved,omitzero"`
	SolvedDocuments uint64    `json:"solved_documents"`
	// Events came with that model, and may not have gone out.
	Events []json.RawMessage `json:"events,omitempty"`

	History History `json:"history,omitzero"`

	Documents   ingest.Counts    `json:"documents"`
	KafkaTopics []string         `json:"kafka_topics"`
	Positions   ingest.Positions `json:"positions"`
	Missed      int64            `json:"missed"`         // offsets passed over, in all
	Gaps        []ingest.Gap     `json:"gaps,omitempty"` // the last few
}

// Snapshot is one consistent cut of a daemon.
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

// Decode reads a snapshot, and gives its engine the options: those that it had, if they are zero.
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
	// The checksum comes first, so that a flipped version is not taken for a newer one.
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

// Read is [Decode] of a file. Its errors name the file.
func Read(path string, o online.Options) (*Snapshot, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	s, err := Decode(data, o)
	if err != nil {
		return nil, fmt.Errorf("snapshot %s is %w", path, err)
	}
	return s, nil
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
