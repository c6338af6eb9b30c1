package online

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// So much of each topic is the corpus's frequencies at the start, so that every
	// word can find its place. EM does best with more, which it soon sheds.
	background, backgroundForEM = 0.1, 0.3

	smoothing = 1e-3 // occurrences that every word is granted in every topic
	// No word counts more often in a document, and no document as more words.
	mostRepeats, mostWords = 20, 1000
)

// refinement improves topics by EM sweeps over the sample.
type refinement struct {
	workers par.Workers
	*corpus
	earlier int // the corpus's rows before these are older than every recent document
	sampled int // the corpus's rows after these are the recent documents, which only watch

	byWord matrix.Sparse // for each count: the count over its probability
	places []int32       // of each count in byWord
	mixes  matrix.Dense  // documents × topics
	mixers []apart[mixer]

	topics *matrix.Dense // words × topics; each column sums to one
	sizes  []float64     // the words that each topic took, in the last sweep
	prior  []float32
	temper temper

	evidence backing

	shares       []float64
	older, fresh groupShares // of the earlier documents, and of the recent ones
}

// groupShares is the topics' mean shares of a group of documents.
type groupShares struct {
	shares          []float64
	weight, squares float64 // sums over the documents' weights
}

func (g *groupShares) add(weight float64, m *mixer) {
	g.weight, g.squares = g.weight+weight, g.squares+weight*weight
	for i, j := range m.active {
		g.shares[j] += weight * float64(m.shares[i])
	}
}

// size returns how many documents of equal weight would say as much.
func (g *groupShares) size() float64 { return g.weight * g.weight / max(g.squares, 1e-300) }

// newRefinement takes over c, which was made from a sample.
func newRefinement(w par.Workers, c *corpus, sample, recent []kept, how temper) *refinement {
	r := &refinement{workers: w, corpus: c, temper: how, sampled: c.counts.Rows(), mixers: make([]apart[mixer], w.Count())}
	if len(recent) > 0 {
		r.earlier = len(sample) - len(since(sample, recent[0].number))
	}
	floats.Scale(1/floats.Max(c.weights), c.weights)
	var t tally
	for _, d := range recent {
		c.appendRow(&c.counts, &t, c.boilerplate.strip(&t.stripper, d.passage))
		c.weights = append(c.weights, 0)
	}
	for d := range c.weights {
		_, counts := c.counts.Row(d)
		c.weights[d] *= tame(counts)
	}
	r.places = make([]int32, len(c.counts.IDs))
	r.byWord.Transpose(&c.counts, r.places)
	return r
}

// tame caps a document's counts in place, and returns the factor on its weight.
func tame(counts []float32) float64 {
	var length float32
	for e, n := range counts {
		if n > mostRepeats {
			n, counts[e] = mostRepeats, mostRepeats
		}
		length += n
	}
	return mostWords / max(mostWords, float64(length))
}

// run leaves at most o.Topics topics.
func (r *refinement) run(ctx context.Context, o Options, sweeps int, live []theme) error {
	if o.Refine != RefineEM {
		// Sizes and shares need a sweep, though its topics are not kept.
		r.expect()
		r.sizes = slices.Clone(r.shares)
		r.reduce(o.Topics, live, true)
		if o.Refine != RefineNone {
			if err := r.gibbs(ctx, o); err != nil {
				return err
			}
		}
		r.expect()
		return nil
	}
	for sweep := range sweeps {
		if err := ctx.Err(); err != nil {
			return err
		}
		r.expect()
		r.maximise()
		// The background makes topics look alike at first, so twins wait while there is room for them.
		if sweep == 0 && r.topics.Cols > o.Topics || sweep == sweeps-1 {
			r.reduce(o.Topics, live, sweep == sweeps-1)
		}
	}
	return nil
}

// begin takes over the tensor's topics. Where there is evidence, its topics stand in for those most like them.
func (r *refinement) begin(f *frame, start *matrix.Dense, v *evidence, background float32) {
	r.evidence = newBacking(f, r.vocabulary, start.Cols, v)
	if v != nil {
		start = challenged(r.workers, v.counts, start)
	}
	r.topics, r.prior = matrix.NewDense(len(r.words), start.Cols), slices.Repeat([]float32{0.05}, start.Cols)
	for word, id := range r.evidence.ids {
		if id >= 0 {
			copy(r.topics.Row(int(id)), start.Row(word))
		}
	}
	r.normalise()
	frequency := make([]float64, len(r.words))
	for d, weight := range r.weights {
		ids, counts := r.counts.Row(d)
		for e, id := range ids {
			frequency[id] += weight * float64(counts[e])
		}
	}
	floats.Scale(float64(background)/floats.Sum(frequency), frequency)
	r.workers.For(len(frequency), 1024, func(_, lo, hi int) {
		for word := lo; word < hi; word++ {
			row, p := r.topics.Row(word), float32(frequency[word])
			for j := range row {
				row[j] = (1-background)*row[j] + p
			}
		}
	})
	r.normalise()
}

// expect finds each document's mix, and from those the topics' shares and the next prior.
func (r *refinement) expect() {
	const grain = 256
	k, rows := r.topics.Cols, r.counts.Rows()
	r.mixes.Resize(rows, k)
	const all, older, fresh = 0, 1, 2
	newGroups := func() (groups [3]groupShares) {
		for i := range groups {
			groups[i].shares = make([]float64, k)
		}
		return groups
	}
	partial := make([][3]groupShares, (rows+grain-1)/grain)
	palette := newPalette(r.topics, r.prior, r.temper)
	r.workers.For(rows, grain, func(worker, lo, hi int) {
		groups, m := newGroups(), &r.mixers[worker].own
		for d := lo; d < hi; d++ {
			ids, counts := r.counts.Row(d)
			m.mix(r.mixes.Padded(d), palette, ids, counts)
			from, _ := r.counts.Span(d)
			for e, ratio := range m.ratios[:len(ids)] {
				r.byWord.Values[r.places[int(from)+e]] = ratio * float32(r.weights[d])
			}
			if len(ids) == 0 {
				continue
			}
			if d >= r.sampled {
				groups[fresh].add(1, m)
			} else if groups[all].add(r.weights[d], m); d < r.earlier {
				groups[older].add(r.weights[d], m)
			}
		}
		partial[lo/grain] = groups
	})
	total := newGroups()
	for i := range total {
		for _, groups := range partial {
			floats.Add(total[i].shares, groups[i].shares)
			total[i].weight, total[i].squares = total[i].weight+groups[i].weight, total[i].squares+groups[i].squares
		}
		toShares(total[i].shares)
	}
	r.shares, r.older, r.fresh = total[all].shares, total[older], total[fresh]
	r.prior = r.temper.priorOf(r.shares)
}

// toShares scales x to a sum of one, unless it is all zeros.
func toShares(x []float64) { floats.Scale(1/max(floats.Sum(x), 1e-300), x) }

func (r *refinement) maximise() {
	floor := r.topics.Filled(smoothing)
	pulls := matrix.NewDense(2*r.workers.Count(), r.topics.Cols) // spare rows keep workers off each other's cache lines
	r.workers.For(r.topics.Rows, 64, func(worker, lo, hi int) {
		pull := pulls.Padded(2 * worker)
		for word := lo; word < hi; word++ {
			docs, ratios := r.byWord.Row(word)
			r.mixes.Combine(pull, docs, ratios)
			kernel.Best.MulAdd(r.topics.Padded(word), r.topics.Padded(word), pull, floor)
		}
	})
	r.evidence.blend(r.workers, r.topics)
	r.normalise()
}

func (r *refinement) normalise() { r.sizes = r.topics.NormaliseColumns(r.workers) }
