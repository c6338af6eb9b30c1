package online

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/matrix"
	"github.com/streamd/streamd/internal/par"
)

const (
	innerSteps = 10
	background = 0.1  // of each topic at the start, so that every word can find its place
	smoothing  = 1e-3 // occurrences that every word is granted in every topic
	// sparsity shrinks a topic that has only a word or two of a document, as
	// variational Bayes and Gibbs sampling do. It makes topics more coherent.
	sparsity = 0.5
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

	topics *matrix.Dense // words × topics; each column sums to one
	sizes  []float64     // the words that each topic took, in the last sweep
	prior  []float32

	shares       []float64
	older, fresh groupShares // of the earlier documents, and of the recent ones
}

// groupShares is the topics' mean shares of a group of documents.
type groupShares struct {
	shares          []float64
	weight, squares float64 // sums over the documents' weights
}

func (g *groupShares) add(weight float64, parts []float64) {
	g.weight, g.squares = g.weight+weight, g.squares+weight*weight
	floats.AddScaled(g.shares, weight, parts)
}

// size returns how many documents of equal weight would say as much.
func (g *groupShares) size() float64 { return g.weight * g.weight / max(g.squares, 1e-300) }

// newRefinement takes over c, which was made from a sample.
func newRefinement(w par.Workers, c *corpus, sample, recent []kept) *refinement {
	r := &refinement{workers: w, corpus: c, sampled: c.counts.Rows()}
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
		var length float32
		for e, n := range counts {
			if n > mostRepeats {
				n, counts[e] = mostRepeats, mostRepeats
			}
			length += n
		}
		c.weights[d] *= mostWords / max(mostWords, float64(length))
	}
	r.places = make([]int32, len(c.counts.IDs))
	r.byWord.Transpose(&c.counts, r.places)
	return r
}

// run takes over start, whose columns are topics up to a factor, and leaves at most o.Topics of them.
func (r *refinement) run(ctx context.Context, o Options, start *matrix.Dense, live []theme) error {
	r.begin(start)
	if o.Refine != RefineEM {
		// Sizes and shares need a sweep, though its topics are not kept.
		r.expect()
		r.sizes = slices.Clone(r.shares)
		r.reduce(o.Topics, live)
		if o.Refine != RefineNone {
			if err := r.gibbs(ctx, o); err != nil {
				return err
			}
		}
		r.expect()
		return nil
	}
	for sweep := range o.Sweeps {
		if err := ctx.Err(); err != nil {
			return err
		}
		r.expect()
		r.maximise()
		if sweep == 0 || sweep == o.Sweeps-1 {
			r.reduce(o.Topics, live)
		}
	}
	return nil
}

func (r *refinement) begin(start *matrix.Dense) {
	r.topics, r.prior = start, slices.Repeat([]float32{0.05}, start.Cols)
	r.normalise()
	frequency := make([]float64, len(r.words))
	for word := range frequency {
		docs, counts := r.byWord.Row(word)
		for e, d := range docs {
			frequency[word] += r.weights[d] * float64(counts[e])
		}
	}
	floats.Scale(background/floats.Sum(frequency), frequency)
	for word, p := range frequency {
		row := r.topics.Row(word)
		for j := range row {
			row[j] = (1-background)*row[j] + float32(p)
		}
	}
	r.normalise()
}

// mixer finds one document's mix of topics.
type mixer struct {
	ratios, pull []float32
}

// mix sets mix, a padded row, to the document's words in each topic plus the
// prior, and leaves in ratios each count over its probability under mix.
func (m *mixer) mix(mix []float32, topics *matrix.Dense, prior []float32, ids []int32, counts []float32, steps int) {
	m.ratios, m.pull = matrix.Sized(m.ratios, len(ids)), matrix.Sized(m.pull, topics.Stride)
	clear(mix)
	copy(mix, prior)
	ratios, pull := m.ratios[:len(counts)], m.pull[:len(prior)]
	for step := 1; ; step++ {
		topics.Dots(ratios, ids, mix)
		for e, n := range counts {
			ratios[e] = n / ratios[e]
		}
		topics.Combine(m.pull, ids, ratios)
		if step == steps {
			return
		}
		for j, p := range prior {
			n := mix[j] * pull[j]
			mix[j] = n*n/(n+sparsity) + p
		}
	}
}

// expect finds each document's mix, and from those the topics' shares and the next prior.
func (r *refinement) expect() {
	const grain = 128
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
	r.workers.For(rows, grain, func(_, lo, hi int) {
		var m mixer
		groups, parts := newGroups(), make([]float64, k)
		for d := lo; d < hi; d++ {
			ids, counts := r.counts.Row(d)
			mix := r.mixes.Padded(d)
			m.mix(mix, r.topics, r.prior, ids, counts, innerSteps)
			from, _ := r.counts.Span(d)
			var length float32
			for e, ratio := range m.ratios {
				r.byWord.Values[r.places[int(from)+e]] = ratio * float32(r.weights[d])
				length += counts[e]
			}
			if length == 0 {
				continue
			}
			for j := range parts {
				parts[j] = float64(mix[j] * m.pull[j] / length)
			}
			if d >= r.sampled {
				groups[fresh].add(1, parts)
			} else if groups[all].add(r.weights[d], parts); d < r.earlier {
				groups[older].add(r.weights[d], parts)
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
	r.setPrior()
}

// toShares scales x to a sum of one, unless it is all zeros.
func toShares(x []float64) { floats.Scale(1/max(floats.Sum(x), 1e-300), x) }

// setPrior makes the prior uneven, which lets a few broad topics soak up the common words.
func (r *refinement) setPrior() {
	mass := min(10, float64(len(r.shares))/5) / floats.Dot(r.shares, r.shares)
	r.prior = r.prior[:len(r.shares)]
	for j, share := range r.shares {
		r.prior[j] = float32(mass*share*share + 1e-3)
	}
}

func (r *refinement) maximise() {
	r.workers.For(r.topics.Rows, 64, func(_, lo, hi int) {
		pull := make([]float32, r.topics.Stride)
		for word := lo; word < hi; word++ {
			docs, ratios := r.byWord.Row(word)
			r.mixes.Combine(pull, docs, ratios)
			row := r.topics.Row(word)
			for j := range row {
				row[j] = row[j]*pull[j] + smoothing
			}
		}
	})
	r.normalise()
}

func (r *refinement) normalise() {
	r.sizes = make([]float64, r.topics.Cols)
	for word := range r.topics.Rows {
		for j, x := range r.topics.Row(word) {
			r.sizes[j] += float64(x)
		}
	}
	scales := make([]float32, len(r.sizes))
	for j, size := range r.sizes {
		scales[j] = float32(1 / max(size, 1e-20))
	}
	for word := range r.topics.Rows {
		row := r.topics.Row(word)
		for j, scale := range scales {
			row[j] *= scale
		}
	}
}
