package refine

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
)

// expect is the E-step. It finds each document's topic proportions, and from those the topics' shares and the next prior.
func (r *Refiner) expect() { r.expectMembers(false) }

// expectMembers is expect, and returns the topics' members if they are wanted.
func (r *Refiner) expectMembers(withMembers bool) []member {
	const docsPerTask = 256
	k, counts, weights := r.topics.Matrix.Cols, &r.corpus.Counts, r.corpus.Weights
	model := newTrainingLDA(r.workers, r.topics.Matrix, r.alphas, r.plan.Prior)
	r.gammas.reset(counts.Rows(), model)
	const all, earlier, recent = 0, 1, 2
	newGroups := func() (groups [3]Group) {
		for i := range groups {
			groups[i].Shares = make([]float64, k)
		}
		return groups
	}
	// Each task has its own sums, which are added in order, so the result does not depend on the workers.
	partial := make([][3]Group, (counts.Rows()+docsPerTask-1)/docsPerTask)
	members := make([][]member, len(partial))
	r.workers.For(counts.Rows(), docsPerTask, func(worker, lo, hi int) {
		groups, e := newGroups(), &r.eSteps[worker].Value
		for d := lo; d < hi; d++ {
			ids, values := counts.Row(d)
			e.run(model, ids, values)
			r.gammas.set(d, e)
			if withMembers && d < r.sampled {
				members[lo/docsPerTask] = appendMembers(members[lo/docsPerTask], d, e, model)
			}
			from, _ := counts.Span(d)
			for i, ratio := range e.ratios[:len(ids)] {
				r.byWord.Values[r.places[int(from)+i]] = ratio * float32(weights[d])
			}
			switch {
			case len(ids) == 0:
			case d >= r.sampled:
				groups[recent].add(1, e)
			case d < r.earlier:
				groups[earlier].add(weights[d], e)
				fallthrough
			default:
				groups[all].add(weights[d], e)
			}
		}
		partial[lo/docsPerTask] = groups
	})
	total := newGroups()
	for i := range total {
		for _, groups := range partial {
			floats.Add(total[i].Shares, groups[i].Shares)
			total[i].weight += groups[i].weight
			total[i].squares += groups[i].squares
		}
		normalise(total[i].Shares)
	}
	r.topics.Shares, r.topics.Earlier, r.topics.Recent = total[all].Shares, total[earlier], total[recent]
	r.topics.boundShares()
	r.alphas = r.plan.Prior.alphas(r.topics.Shares)
	return slices.Concat(members...)
}

// maximise is the M-step. It sets each topic to its expected word counts, normalised.
func (r *Refiner) maximise(pseudoCount float32) {
	const wordsPerTask = 64
	topics := r.topics.Matrix
	pseudoCounts := topics.Filled(pseudoCount)
	gradients := matrix.NewDense(2*r.workers.Count(), topics.Cols) // unused rows keep workers off each other's cache lines
	r.workers.For(topics.Rows, wordsPerTask, func(worker, lo, hi int) {
		gradient := gradients.Padded(2 * worker)
		for word := lo; word < hi; word++ {
			docs, ratios := r.byWord.Row(word)
			r.gammas.combine(gradient, docs, ratios)
			kernel.Best.MulAdd(topics.Padded(word), topics.Padded(word), gradient, pseudoCounts)
		}
	})
	r.pooling.addTo(r.workers, topics)
	r.topics.pins.hold(topics)
	r.topics.smoothing = pseudoCount
	r.normalise()
}
