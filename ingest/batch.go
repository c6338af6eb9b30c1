package ingest

import (
	"slices"
	"sync"
)

// A batch is full when it reaches either of these. Larger batches spread the cost
// of handing one over among more records, and take more memory while they wait.
const (
	batchRecords = 4096
	batchBytes   = 4 << 20
)

const (
	// chunkBytes is the unit in which a batch allocates memory. Larger chunks mean
	// fewer allocations, and more waste in a small batch.
	chunkBytes = 256 << 10
	// keptChunks is how many chunks a released batch keeps for its next use. Keeping
	// more saves allocations, and holds more memory that is idle.
	keptChunks = 48
)

// Batch is a sequence of records, with the positions that reading them reached.
type Batch struct {
	Records   []Record
	Positions []Position // Positions holds the new position of each partition that moved.
	Gaps      []Gap

	// chunks holds the records' bytes. Spare chunks lie between its length and its capacity.
	chunks [][]byte
	bytes  int
}

var batches = sync.Pool{New: func() any { return new(Batch) }}

// Release hands b's memory back for another batch. Neither b nor its records may be used afterwards.
func (b *Batch) Release() {
	spare := slices.DeleteFunc(b.chunks[:cap(b.chunks)], func(c []byte) bool { return cap(c) != chunkBytes })
	clear(spare[min(len(spare), keptChunks):])
	clear(b.Records)
	*b = Batch{Records: b.Records[:0], Positions: b.Positions[:0], chunks: spare[:0]}
	batches.Put(b)
}

func (b *Batch) full() bool { return len(b.Records) >= batchRecords || b.bytes >= batchBytes }

func (b *Batch) empty() bool { return len(b.Records)+len(b.Positions)+len(b.Gaps) == 0 }

// reserve returns n bytes that stay valid until Release.
func (b *Batch) reserve(n int) []byte {
	last := len(b.chunks) - 1
	b.bytes += n
	if last < 0 || cap(b.chunks[last])-len(b.chunks[last]) < n {
		last++
		b.chunks = slices.Grow(b.chunks, 1)[:last+1]
		b.chunks[last] = b.chunks[last][:0]
		if cap(b.chunks[last]) < max(n, 1) {
			b.chunks[last] = make([]byte, 0, max(n, chunkBytes))
		}
	}
	at := len(b.chunks[last])
	b.chunks[last] = b.chunks[last][:at+n]
	return b.chunks[last][at : at+n : at+n]
}
