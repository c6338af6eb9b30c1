package refine

import (
	"context"
	"math"
)

const (
	// A fresh start splits topics once in splitEvery sweeps, and is back to the planned number before the next time.
	splitEvery = 3
	// A thorough refinement takes thoroughDocuments / documents times the planned sweeps, up to maxEffort times.
	thoroughDocuments, maxEffort = 30_000, 4
	// After a thorough refinement's EM come between minCollapsedSweeps and maxCollapsedSweeps for each
	// of its sweeps: as many as update collapsedWork responsibilities. More delay a daemon's first model.
	minCollapsedSweeps, maxCollapsedSweeps, collapsedWork = 2, 5, math.MaxInt32
	// Clear themes take half the sweeps in a sample of over largeSample documents, where the tensor's estimate is already close.
	largeSample = 50_000
)

func runEM(ctx context.Context, r *Refiner) error {
	// Without spare components, the data holds no more themes than the tensor has found.
	switch {
	case r.fresh && !r.spare && r.sampled > largeSample:
		return r.sweep(ctx, (r.plan.Sweeps+1)/2, false)
	case !r.fresh || !r.spare || !r.plan.Thorough:
		return r.sweep(ctx, r.plan.Sweeps, r.fresh && r.spare)
	}
	sweeps := r.plan.Sweeps * min(maxEffort, max(1, thoroughDocuments/r.sampled))
	if err := r.sweep(ctx, sweeps, true); err != nil {
		return err
	}
	responsibilities := len(r.corpus.Counts.IDs) * r.topics.Matrix.Stride
	if responsibilities > maxResponsibilities {
		return nil
	}
	return r.collapse(ctx, min(maxCollapsedSweeps*sweeps, max(minCollapsedSweeps*sweeps, collapsedWork/max(1, responsibilities))))
}

// sweep runs EM over the sample. It leaves at most the planned topics.
func (r *Refiner) sweep(ctx context.Context, sweeps int, withSplits bool) error {
	want := r.plan.Topics
	for sweep := range sweeps {
		if err := ctx.Err(); err != nil {
			return err
		}
		splitting := withSplits && sweep%splitEvery == 0 && sweep+splitEvery < sweeps
		members := r.expectMembers(splitting)
		var splits []split
		if splitting {
			splits = r.findSplits(members)
		}
		if sweep == sweeps-1 {
			r.maximise(r.lastSmoothing())
			r.reduce(want, true, relatedSimilarity)
			break
		}
		r.maximise(smoothing)
		// The background makes topics look alike at first, so duplicates stay until the last sweep if there is room.
		if spare := r.topics.Matrix.Cols - want; splitting {
			r.applySplits(splits)
		} else if spare > 0 {
			later := 0 // the sweeps that will remove more
			if withSplits {
				later = splitEvery - 1 - sweep%splitEvery
			}
			r.reduce(want+spare*later/(later+1), false, relatedSimilarity)
		}
	}
	return nil
}

// DraftSweeps returns how many of the sweeps rough topics get. Among many topics, there are more to split and merge.
func DraftSweeps(topics, sweeps int) int {
	if topics > denseTopics {
		return sweeps
	}
	return (sweeps + 1) / 2
}
