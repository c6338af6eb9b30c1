package snapshot

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/streamd/streamd/online"
)

// digests tell whether a replayed solve has given what the first one did. Another
// instruction set rounds differently, which changes Model and seldom IDs.
type digests struct {
	Model uint32 // of every topic and story, to the last bit
	IDs   uint32 // of the ids in use, and of the labels of the stories and the new topics
}

// digestsOf returns the digests of an engine's model, which must exist.
func digestsOf(e *online.Engine) (d digests) {
	m := e.Model()
	var b []byte
	for _, t := range slices.Concat(m.Topics, m.Emerging) {
		b = fmt.Appendf(b[:0], "%d %q %x %x %x", t.ID, t.Label, t.Share, t.RecentShare, t.Moved)
		for _, w := range t.Words {
			b = binary.LittleEndian.AppendUint32(append(b, w.Word...), math.Float32bits(w.P))
		}
		d.Model = crc32.Update(d.Model, castagnoli, b)
	}
	b = fmt.Append(b[:0], e.NextID())
	for _, t := range slices.SortedFunc(slices.Values(m.Topics), func(a, b online.Topic) int { return cmp.Compare(a.ID, b.ID) }) {
		b = fmt.Appendf(b, " %d", t.ID)
		if slices.Contains(m.Added, t.ID) {
			b = fmt.Appendf(b, " %q", t.Label)
		}
	}
	for _, t := range m.Emerging {
		b = fmt.Appendf(b, " story %d %q", t.ID, t.Label)
	}
	d.IDs = crc32.Checksum(b, castagnoli)
	return d
}
