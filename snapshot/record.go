package snapshot

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/streamd/streamd/internal/base/wire"
)

const (
	// frameBytes is the size of a frame and of its checksum.
	frameBytes = 36
	// minRecordBytes is less than any record takes, because each holds a header.
	minRecordBytes = 128
	// maxID is the highest id that is skipped to. It leaves room below the format's limit, whatever a damaged journal says.
	maxID = 1 << 30
)

// Update is what has been done to a state's engine since the state was last saved.
type Update struct {
	// Deltas were passed to the engine's Adopt, in this order. Each has at most
	// [online.SmallDelta] documents.
	Deltas [][]byte
	// Solved says that one solve followed them, and succeeded.
	Solved bool
}

// frame begins a record. It has its own checksum, so that it can be trusted when the rest is damaged.
type frame struct {
	After     int64  // when the state before the record was written, in nanoseconds since 1970
	Seq       uint64 // after the record
	NextID    uint32 // likewise
	BodyBytes uint32
	Digests   digests // of the model; zero unless the update has solved
}

// record is one entry of a journal.
type record struct {
	frame
	Update
	header Header // without its history, which follows from the models
}

// Record returns the journal record that takes s from where it was last saved to where it
// is now. It sets s.Written.
func (s *Snapshot) Record(u Update) ([]byte, error) {
	f := frame{After: s.Written.UnixNano(), Seq: s.Seq, NextID: uint32(s.Engine.NextID())}
	if u.Solved {
		f.Digests = digestsOf(s.Engine)
	}
	s.Written = time.Now().UTC()
	return record{f, u, s.Header}.encode()
}

func (r record) encode() ([]byte, error) {
	r.header.History = History{}
	header, err := json.Marshal(r.header)
	if err != nil {
		return nil, err
	}
	var body bytes.Buffer
	w := wire.NewWriter(&body)
	w.Bytes(header)
	w.Bool(r.Solved)
	w.Int(len(r.Deltas))
	for _, delta := range r.Deltas {
		w.Bytes(delta)
	}
	if err := w.Flush(); err != nil {
		return nil, err
	}
	if body.Len() > math.MaxInt32 {
		return nil, errors.New("the update is too large for a journal: save a whole snapshot")
	}
	r.BodyBytes = uint32(body.Len())
	start, err := binary.Append(nil, binary.LittleEndian, r.frame)
	return append(withChecksum(start), withChecksum(body.Bytes())...), err
}

func withChecksum(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(data, crc32.Checksum(data, castagnoli))
}

// checked undoes withChecksum, and reports whether the checksum matches.
func checked(data []byte) ([]byte, bool) {
	body := data[:len(data)-trailerBytes]
	return body, crc32.Checksum(body, castagnoli) == binary.LittleEndian.Uint32(data[len(body):])
}

// decodeBody fills in all of r but its frame. The deltas share the memory of data.
func (r *record) decodeBody(data []byte) error {
	body, ok := checked(data)
	if !ok {
		return errors.New("its checksum does not match")
	}
	in := wire.NewReader(body)
	in.Fail(json.Unmarshal(in.Bytes(), &r.header))
	r.Solved = in.Bool()
	for range in.Len(1) {
		r.Deltas = append(r.Deltas, in.Bytes())
	}
	return in.Close()
}

// journal is what a sequence of records holds.
type journal struct {
	records []record // those before any damage
	damage  error    // the first, or nil
	used    used     // by all the records, damaged or not
}

// parseJournal reads the records that follow the state with the header h. It drops a last
// record that is cut short, because the update that was writing it was never published.
func parseJournal(data []byte, h Header) journal {
	j := journal{used: used{seq: h.Seq}}
	fail := func(at int, err error) {
		if j.damage == nil {
			j.damage = fmt.Errorf("%w in the journal's record at byte %d: %w", ErrDamaged, at, err)
		}
	}
	for at := 0; len(data)-at >= frameBytes; {
		var r record
		start, ok := checked(data[at : at+frameBytes])
		if _, err := binary.Decode(start, binary.LittleEndian, &r.frame); err != nil || !ok {
			fail(at, errors.New("its frame's checksum does not match"))
			j.used.unknown = 1 + (len(data)-at)/minRecordBytes
			j.used.seq += uint64(j.used.unknown)
			break
		}
		rest := data[at+frameBytes:]
		if int64(len(rest)) < int64(r.BodyBytes)+trailerBytes {
			break
		}
		rest = rest[:int(r.BodyBytes)+trailerBytes]
		if err := r.decodeBody(rest); err != nil {
			fail(at, err)
		} else if r.After != h.Written.UnixNano() {
			fail(at, errors.New("it continues another state"))
		}
		if j.damage == nil {
			j.records, h = append(j.records, r), r.header
		}
		j.used = j.used.and(used{seq: r.Seq, nextID: int64(r.NextID)})
		at += frameBytes + len(rest)
	}
	return j
}

// used bounds the seqs and the ids that may have been published.
type used struct {
	seq     uint64
	nextID  int64
	unknown int // how many updates may have given further ids
}

func (u used) and(v used) used {
	return used{max(u.seq, v.seq), max(u.nextID, v.nextID), max(u.unknown, v.unknown)}
}

// after allows for the updates after a seq, whose ids are unknown if their snapshots are lost.
func (u used) after(seq uint64) used {
	return u.and(used{unknown: int(min(u.seq-min(u.seq, seq), maxID))})
}

// skip gives s a seq above u, and has its engine give only ids above u.
func (s *Snapshot) skip(u used) {
	const storiesPerUpdate = 16 // more than one update announces
	margin := int64(u.unknown) * int64(s.Engine.Options().Topics+storiesPerUpdate)
	s.Engine.ReserveIDs(int(min(max(u.nextID, int64(s.Engine.NextID()))+margin, maxID)))
	s.Seq = max(s.Seq, u.seq+1)
}
