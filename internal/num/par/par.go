// Package par runs a loop over an index range on several goroutines. It must not know what the
// loop computes.
package par

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// cores is read only once. Callers size their scratch space by Count, so it must not change,
// and the runtime may raise GOMAXPROCS whenever a container's CPU limit changes.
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

// For splits [0, n) into ranges of length grain, of which the last may be shorter. It calls do
// on each range, and waits for all calls to return.
//
// The ranges do not depend on the number of workers, so neither does a result that is built
// range by range. The worker number is below Count. Two calls with the same worker number
// never run at the same time, so it can index scratch space.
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
