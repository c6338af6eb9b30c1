package refine

import "context"

// Method is one way to refine topics.
type Method struct {
	// DefaultSweeps is about where more passes over the sample stop paying for their time.
	DefaultSweeps int
	// Online says that the method can use the statistics of online EM.
	Online bool
	// run leaves at most Plan.Topics topics, with their shares.
	run func(context.Context, *Refiner) error
}

// The methods. Package online lists them, in the order of its Refine constants.
var (
	EM          = Method{DefaultSweeps: 8, Online: true, run: runEM}
	Gibbs       = Method{DefaultSweeps: 30, run: afterReducing(gibbsFromTopics)}
	GibbsRandom = Method{DefaultSweeps: 30, run: afterReducing(gibbsFromRandom)}
	None        = Method{DefaultSweeps: 30, run: afterReducing(func(context.Context, *Refiner) error { return nil })}
)

func runEM(ctx context.Context, r *Refiner) error {
	for sweep := range r.plan.Sweeps {
		if err := ctx.Err(); err != nil {
			return err
		}
		r.expect()
		r.maximise()
		// The background makes topics look alike at first, so duplicates stay until the last sweep if there is room.
		if last := sweep == r.plan.Sweeps-1; last || sweep == 0 && r.topics.Matrix.Cols > r.plan.Topics {
			r.reduce(last)
		}
	}
	return nil
}

// afterReducing wraps a function that only improves the topic-word matrix. It
// drops the spare topics first, and computes the shares afterwards.
func afterReducing(improve func(context.Context, *Refiner) error) func(context.Context, *Refiner) error {
	return func(ctx context.Context, r *Refiner) error {
		r.expect()
		r.topics.sizes = append([]float64(nil), r.topics.Shares...)
		r.reduce(true)
		if err := improve(ctx, r); err != nil {
			return err
		}
		r.expect()
		return nil
	}
}
