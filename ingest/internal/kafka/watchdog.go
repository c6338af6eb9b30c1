package kafka

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// stallAfter is how long a partition may be behind without moving. A shorter time
	// reports a stall sooner, and mistakes more slow fetches for one.
	stallAfter = 15 * time.Second
	// transactionStallAfter takes its place while only an open transaction is in the
	// way. It is the longest transaction that brokers allow by default.
	transactionStallAfter = 15 * time.Minute
	// staleAfter is how long the end of a log counts as known. It must exceed
	// fetchWait. A longer time shows an outdated lag for longer.
	staleAfter = 3 * fetchWait
	// maxRereads is how often the same records may be read anew before that counts as a
	// stall. A few times are usual while a cluster forms, and more report a loop later.
	maxRereads = 10
)

// Progress says how far reading is behind. Package ingest converts it to its
// KafkaProgress, and documents the fields.
type Progress struct {
	Lag        int64
	LagUnknown bool
	Stalled    int
	Partitions int
}

// offsets is what a fetch shows of a partition.
type offsets struct {
	next    int64 // This is the cursor's offset.
	stable  int64 // Committed records end here.
	written int64 // All records end here.
}

// watched is what the watchdog knows of one partition.
type watched struct {
	offsets
	heard  time.Time // This is the time of the last good fetch, or zero after a failure.
	moving time.Time // This is when it last moved or was at its end, plus any time spent held.
	held   time.Time // Its fetcher has waited for the sink since this time, unless it is zero.

	// Read has begun at the offset from so many times, after getting past it.
	from               int64
	rereads            int
	firstRead, current time.Time
}

// watchdog follows the partitions' lag, and finds those that make no progress. It
// goes by offsets and time alone, so it needs no error to notice. It is safe for concurrent use.
type watchdog struct {
	now func() time.Time

	mu         sync.Mutex
	partitions map[Partition]*watched
	total      int  // This counts the topics' partitions, wanted or not.
	complete   bool // Every wanted partition is in the map.
	stopped    bool // The last read has ended, and no other has begun.
}

func newWatchdog(now func() time.Time) *watchdog {
	return &watchdog{now: now, partitions: map[Partition]*watched{}}
}

// begin notes the start of a read. The partitions that stay keep their clocks,
// so a stall is not hidden by starting again.
func (w *watchdog) begin(wanted func(Partition) bool, from []Position) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.complete, w.stopped = false, false
	maps.DeleteFunc(w.partitions, func(name Partition, _ *watched) bool { return !wanted(name) })
	for _, position := range from {
		p := w.partitions[position.Partition]
		if p == nil {
			continue
		}
		if p.from != position.Next || p.rereads == 0 || w.now().Sub(p.current) > stallAfter {
			p.from, p.rereads, p.firstRead = position.Next, 0, w.now()
		}
		if p.next > position.Next {
			p.rereads++
		}
		p.next, p.current = position.Next, w.now()
	}
}

// end notes the end of a read.
func (w *watchdog) end() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
}

// setPartitions takes the partitions that exist, and the leaders of the wanted ones.
// The list is incomplete if the brokers would not describe a topic.
func (w *watchdog) setPartitions(all []Partition, wanted func(Partition) bool, led leaders, complete bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	kept := make(map[Partition]*watched, len(w.partitions))
	for _, name := range all {
		if !wanted(name) {
			continue
		}
		p := w.partitions[name]
		if p == nil {
			p = &watched{moving: w.now()}
		}
		if !led[name].exists() {
			p.heard = time.Time{}
		}
		kept[name] = p
	}
	w.partitions, w.total, w.complete = kept, len(all), complete
}

// fetched notes a good fetch from a partition.
func (w *watchdog) fetched(name Partition, o offsets, moved bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	p := w.partitions[name]
	if p == nil {
		return
	}
	// The wait for a transaction does not count against the records that it then releases.
	released := p.inTransaction() && o.stable > p.stable
	p.offsets, p.heard = o, w.now()
	if moved || released || o.next >= max(o.stable, o.written) {
		p.moving = p.heard
	}
}

// failed notes that a partition could not be fetched, so the end of its log is not known.
func (w *watchdog) failed(name Partition) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if p := w.partitions[name]; p != nil {
		p.heard = time.Time{}
	}
}

// hold stops the clocks of the cursors' partitions until release is called.
func (w *watchdog) hold(cursors []*cursor) (release func()) {
	set := func(held bool) {
		w.mu.Lock()
		defer w.mu.Unlock()
		now := w.now()
		for _, c := range cursors {
			switch p := w.partitions[c.Partition]; {
			case p == nil:
			case held:
				p.held = now
			case !p.held.IsZero():
				p.moving, p.held = p.moving.Add(now.Sub(p.held)), time.Time{}
			}
		}
	}
	set(true)
	return func() { set(false) }
}

// report returns the progress, and an error that names the first few stalled partitions.
func (w *watchdog) report() (Progress, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	now, stalls := w.now(), map[Partition]error{}
	total := Progress{LagUnknown: !w.complete, Partitions: w.total}
	for name, p := range w.partitions {
		total.Lag += max(0, p.stable-max(0, p.next))
		total.LagUnknown = total.LagUnknown || now.Sub(p.heard) > staleAfter
		if err := p.stall(now, w.stopped); err != nil {
			stalls[name] = err
		}
	}
	if total.LagUnknown {
		total.Lag = max(1, total.Lag)
	}
	total.Stalled = len(stalls)
	var first []error
	for _, name := range slices.SortedFunc(maps.Keys(stalls), Partition.Compare)[:min(len(stalls), maxProblems)] {
		first = append(first, fmt.Errorf("%s makes no progress: %w", name, stalls[name]))
	}
	return total, errors.Join(first...)
}

func (p *watched) inTransaction() bool { return p.next >= p.stable && p.next < p.written }

// stall says why the partition counts as stalled, or returns nil if it does not.
func (p *watched) stall(now time.Time, stopped bool) error {
	if p.rereads >= maxRereads && now.Sub(p.firstRead) > stallAfter && now.Sub(p.current) < stallAfter {
		return fmt.Errorf("it is read again and again from offset %d, and what is read is never kept", p.from)
	}
	if !p.held.IsZero() {
		now = p.held
	}
	switch still := now.Sub(p.moving); {
	case still < stallAfter:
		return nil
	case stopped:
		return errors.New("reading has stopped, as it does while a cluster's instance cannot reach NATS")
	case p.heard.IsZero() || now.Sub(p.heard) > stallAfter && !p.inTransaction():
		return errors.New("no fetch from it succeeds; check its leader")
	case !p.inTransaction():
		return fmt.Errorf("its leader has records up to offset %d, and sends none from offset %d; check that broker's log", p.stable, p.next)
	case still > transactionStallAfter:
		return fmt.Errorf("a transaction has been open at offset %d for over %v; end it, or abort it with kafka-transactions.sh", p.stable, transactionStallAfter)
	}
	return nil
}
