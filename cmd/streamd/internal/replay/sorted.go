package replay

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"time"

	"github.com/streamd/streamd/cmd/streamd/internal/fit"
	"github.com/streamd/streamd/cmd/streamd/internal/replay/internal/extsort"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/online"
)

const (
	// defaultSortBytes is how much of the input is sorted in memory at once. More lets larger
	// inputs do without a temporary file.
	defaultSortBytes = 64 << 20
	// An entry begins with a key of this length: seconds, nanoseconds and a checksum.
	keyBytes = 8 + 4 + 4
	// An entry ends with the length of the id before that, in so many bytes.
	idLengthBytes = 4
	// signBit is flipped in the seconds, so that times before 1970 sort first as bytes.
	signBit = 1 << 63
)

// Options says how to read and replay records.
type Options struct {
	Model    online.Options
	Parse    ingest.ParseOptions // the steps follow the calendar of its zone
	Step     Step
	Pins     []online.Pin
	TopWords int

	sortBytes int // zero means defaultSortBytes
}

// Input holds the usable records of a source, sorted by time. It must be closed.
type Input struct {
	Tally   fit.Tally
	Undated uint64 // the accepted records that are left out because they have no readable time

	options Options
	sorter  *extsort.Sorter
}

// Read reads all of a source. It fails if no record has a time.
func Read(ctx context.Context, source fit.Source, o Options) (_ *Input, err error) {
	in := &Input{options: o, sorter: extsort.New(cmp.Or(o.sortBytes, defaultSortBytes))}
	parser := intake.New(o.Parse, o.Model.Workers)
	in.Tally, err = fit.Each(ctx, source, parser, func(docs []online.Document) error {
		for i, record := range parser.Accepted() {
			if docs[i].Time.IsZero() {
				in.Undated++
			} else if err := in.sorter.Add(encode(docs[i].Time, record.Portable(), exampleID(&docs[i], o))); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return in, nil
}

// exampleID returns what a document is called as an example, since its record's place is lost in sorting.
func exampleID(d *online.Document, o Options) []byte {
	switch {
	case o.Model.Examples == online.ExamplesOff:
		return nil
	case len(d.ID) > 0:
		return d.ID
	}
	return d.Place
}

// noTime is the reason under which the undated records are counted.
const noTime ingest.Reason = "no_time"

// Counts tallies the records, with the undated ones among the rejected.
func (in *Input) Counts() ingest.Counts {
	if in.Undated == 0 {
		return in.Tally.Counts
	}
	counts := in.Tally.Plus(ingest.Counts{Rejected: in.Undated, Reasons: map[ingest.Reason]uint64{noTime: in.Undated}})
	counts.Accepted = in.Documents()
	return counts
}

// Documents returns how many records there are to replay.
func (in *Input) Documents() uint64 { return in.Tally.Accepted - in.Undated }

// Close removes any temporary file.
func (in *Input) Close() error { return in.sorter.Close() }

// encode returns an entry, whose bytes sort by time. The content breaks ties, so the order of
// the input does not matter. Its checksum comes first, because alphabetical order would put
// similar records together, and they would look like a burst.
func encode(t time.Time, value, id []byte) []byte {
	entry := binary.BigEndian.AppendUint64(make([]byte, 0, keyBytes+len(value)+len(id)+idLengthBytes), uint64(t.Unix())^signBit)
	entry = binary.BigEndian.AppendUint32(entry, uint32(t.Nanosecond()))
	entry = binary.BigEndian.AppendUint32(entry, crc32.ChecksumIEEE(value))
	return binary.BigEndian.AppendUint32(append(append(entry, value...), id...), uint32(len(id)))
}

// decode returns the record of an entry, with the id as its key. It shares the entry's memory.
func decode(entry []byte) ingest.Record {
	seconds, nanoseconds := binary.BigEndian.Uint64(entry)^signBit, binary.BigEndian.Uint32(entry[8:])
	end := len(entry) - idLengthBytes
	id := end - int(binary.BigEndian.Uint32(entry[end:]))
	return ingest.Record{Time: time.Unix(int64(seconds), int64(nanoseconds)).UTC(), Value: entry[keyBytes:id], Key: entry[id:end]}
}
