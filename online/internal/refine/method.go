package refine

import "context"

// Method is one way to refine topics.
type Method struct {
	// DefaultSweeps is about where more passes over the sample stop paying for their time.
	DefaultSweeps int
	// Online says that the method can use the statistics of online EM.
	Online bool
	// keywords has a fresh start also try the commonest words as topics.
	keywords bool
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

// shortText is the mean length, in words, up to which texts are too short for LDA.
const shortText = 10

// For returns the method to use on texts of a mean length. That is m, except that EM leaves short
// texts to non-negative matrix factorisation, whose cost grows as the square of the topics.
func (m Method) For(topics int, length float64) Method {
	if m.Online && length <= shortText && topics <= denseTopics {
		return Method{DefaultSweeps: m.DefaultSweeps, keywords: true, run: runNMF}
	}
	return m
}

// afterReducing wraps a function that only improves the topic-word matrix. It
// drops the spare topics first, and computes the shares afterwards.
func afterReducing(improve func(context.Context, *Refiner) error) func(context.Context, *Refiner) error {
	return func(ctx context.Context, r *Refiner) error {
		r.expect()
		r.topics.sizes = append([]float64(nil), r.topics.Shares...)
		r.reduce(r.plan.Topics, true, duplicateSimilarity)
		if err := improve(ctx, r); err != nil {
			return err
		}
		r.expect()
		return nil
	}
}
