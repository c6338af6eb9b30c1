// Package par shares out numbered pieces of work between goroutines.
package par

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// cores is read once: callers size their scratch by Count, and the runtime
// may raise GOMAXPROCS at any moment when a container's limit changes.
var cores = runtime.GOMAXPROCS(0)

// Workers is how many goroutines to use. Zero means one for each core.
type Workers int

// Count returns the number of goroutines, at least one.
func (w Workers) Count() int {
	if w > 0 {
		return int(w)
	}
	return cores
}

// For calls do on consecutive ranges of [0, n), each grain long but the last,
// and waits for them. The ranges do not depend on the number of workers, so
// neither does a result that is built range by range. Calls that get the same
// worker number, which is below Count, never overlap.
func (w Workers) For(n, grain int, do func(worker, lo, hi int)) {
	var next atomic.Int64
	work := func(worker int) {
		for {
			lo := int(next.Add(int64(grain))) - grain
			if lo >= n {
				return
			}
			do(worker, lo, min(lo+grain, n))
		}
	}
	var wg sync.WaitGroup
	for worker := 1; worker < min(w.Count(), (n+grain-1)/grain); worker++ {
		wg.Go(func() { work(worker) })
	}
	work(0)
	wg.Wait()
}
