package refine

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// At the start, this share of each topic is the corpus's word frequencies, so that
	// every word can find its topic. More blurs the start. EM soon sheds the blur, and
	// does best with more of it unless it starts from online EM's topics.
	background, backgroundForEM = 0.1, 0.3
	// startAlpha is each topic's Dirichlet parameter in the first sweep, before there are shares.
	startAlpha = 0.05
	// smoothing is the pseudo-count of every word in every topic. More blurs small topics.
	smoothing = 1e-3
	// The result for a whole, small stream has more, since most of its words have few occurrences:
	// smoothedShare of a mean topic, but at most maxSmoothing for each word.
	smoothedShare, maxSmoothing = 0.08, 0.1
	// A word counts at most maxRepeats times in a document, and a document as at most
	// maxLength words. That loses a little of long texts, and keeps one from making a topic.
	maxRepeats, maxLength = 20, 1000
)

// Plan says how to refine.
type Plan struct {
	Method Method
	Prior  Prior
	Topics int // the most to leave
	// Distinct is how many topics are known to differ. So many are left, however alike their words are.
	Distinct int
	Sweeps   int
	Seed     uint64
	Length   float64 // of the mean document, in words
	// Whole says that the sample holds all of the stream, and Thorough that there is time to spare for it.
	Whole, Thorough bool
	// Afresh ignores the online EM statistics until the end, so that an old topic cannot drift into
	// a new theme. The topics that come back then get their statistics again.
	Afresh bool
	// Previous is the topics to go on from, if not nil, where there are no online EM statistics.
	Previous [][]corpus.Word
	// Candidates are further topics to start from, given by their words. Like the spare components, they stay only if they earn a place.
	Candidates [][]corpus.Word
	// Pins is the seed words of the topics that must stay. They may be left beside the planned topics.
	Pins [][]string
	// Incumbents says which of some topics continue those of the last model.
	Incumbents func(*Topics) []bool
}

// Refiner does one refinement.
type Refiner struct {
	workers par.Workers
	plan    Plan
	topics  Topics
	alphas  []float32
	pooling pooling
	// The start is fresh if it has no earlier topics, and spare if the tensor gave more than are wanted.
	fresh, spare bool

	corpus    *corpus.Corpus
	documents int // in the sample; a long one has several rows
	earlier   int // the corpus's rows before this are older than every recent document
	sampled   int // the rows from this on are the recent documents, which have no weight

	byWord matrix.Sparse // the transposed counts; an E-step overwrites each with its weighted ratio
	places []int32       // of each count in byWord
	gammas proportions
	eSteps []par.Padded[eStep]
}

// New prepares a refinement on c, which is the stream's sample. It changes c and keeps it.
func New(w par.Workers, c *corpus.Corpus, stream *corpus.Stream, plan Plan) *Refiner {
	r := &Refiner{
		workers: w, plan: plan, topics: Topics{Vocabulary: c.Vocabulary},
		corpus: c, documents: len(stream.Sample()), sampled: c.Counts.Rows(), eSteps: make([]par.Padded[eStep], w.Count()),
	}
	if sample, recent := stream.Sample(), stream.Recent(); len(recent) > 0 {
		r.earlier = r.sampled - sample.Since(recent.First()).Rows()
	}
	floats.Scale(1/floats.Max(c.Weights), c.Weights)
	c.AppendUnweighted(stream.Recent())
	for d := range c.Weights {
		_, counts := c.Counts.Row(d)
		c.Weights[d] *= capCounts(counts)
	}
	r.places = make([]int32, len(c.Counts.IDs))
	r.byWord.Transpose(&c.Counts, r.places)
	return r
}

// capCounts caps a document's counts in place, and returns the factor that caps its length.
func capCounts(counts []float32) float64 {
	var length float32
	for e, n := range counts {
		if n > maxRepeats {
			n, counts[e] = maxRepeats, maxRepeats
		}
		length += n
	}
	return maxLength / max(maxLength, float64(length))
}

// Run refines the columns of start, whose rows are the given words. If there are
// online EM statistics over those words, their topics replace the nearest columns,
// and otherwise those of Plan.Previous do.
func (r *Refiner) Run(ctx context.Context, words *corpus.Vocabulary, start *matrix.Dense, stats *Stats) (*Topics, error) {
	if stats != nil && r.plan.Afresh {
		if _, err := r.Run(ctx, words, start, nil); err != nil {
			return nil, err
		}
		r.rejoin(words, stats)
		return &r.topics, r.sweep(ctx, 1, false)
	}
	blur, components := float32(background), start.Cols
	r.topics.pins = r.findPins(words, start)
	switch {
	case stats != nil:
		start = withCandidates(r.workers, stats.counts, start)
	case r.plan.Previous != nil:
		previous := matrix.NewDense(words.Len(), len(r.plan.Previous))
		setColumns(previous, 0, words, r.plan.Previous)
		start = withCandidates(r.workers, previous, start)
		blur = backgroundForEM
	case r.plan.Method.Online:
		blur = backgroundForEM
	}
	r.fresh, r.spare = stats == nil && r.plan.Previous == nil, start.Cols > r.plan.Topics
	if r.fresh && r.spare && r.plan.Method.keywords {
		r.plan.Candidates = slices.Concat(r.plan.Candidates, keywordCandidates(r.corpus.Vocabulary, r.plan.Topics))
	}
	r.placePins(words, start, components)
	k := start.Cols + len(r.plan.Candidates)
	r.pooling = newPooling(words, r.corpus.Vocabulary, k, stats)
	r.topics.Matrix, r.alphas = matrix.NewDense(r.corpus.Len(), k), slices.Repeat([]float32{startAlpha}, k)
	setColumns(r.topics.Matrix, start.Cols, r.corpus.Vocabulary, r.plan.Candidates)
	for word, id := range r.pooling.ids {
		if id >= 0 {
			copy(r.topics.Matrix.Row(int(id)), start.Row(word))
		}
	}
	r.normalise()
	r.addBackground(blur)
	return &r.topics, r.plan.Method.run(ctx, r)
}

// setColumns writes topics, given by their words, into m from a column on. Words outside the vocabulary are left out.
func setColumns(m *matrix.Dense, first int, v *corpus.Vocabulary, topics [][]corpus.Word) {
	for j, topic := range topics {
		for _, word := range topic {
			if id, ok := v.Find(word.Word); ok {
				m.Row(int(id))[first+j] = word.P
			}
		}
	}
}

// addBackground mixes the corpus's word frequencies into every topic, so that they make up the given share of it.
func (r *Refiner) addBackground(share float32) {
	const wordsPerTask = 1024
	frequency := make([]float64, r.corpus.Len())
	for d, weight := range r.corpus.Weights {
		ids, counts := r.corpus.Counts.Row(d)
		for e, id := range ids {
			frequency[id] += weight * float64(counts[e])
		}
	}
	floats.Scale(float64(share)/floats.Sum(frequency), frequency)
	r.workers.For(len(frequency), wordsPerTask, func(_, lo, hi int) {
		for word := lo; word < hi; word++ {
			row, p := r.topics.Matrix.Row(word), float32(frequency[word])
			for j := range row {
				row[j] = (1-share)*row[j] + p
			}
		}
	})
	r.topics.pins.mask(r.topics.Matrix)
	r.normalise()
}

// lastSmoothing returns the pseudo-count of the result.
func (r *Refiner) lastSmoothing() float32 {
	if !r.plan.Whole || !r.spare {
		return smoothing
	}
	words := r.plan.Length * float64(r.documents) / float64(r.plan.Topics)
	return float32(min(maxSmoothing, max(smoothing, smoothedShare*words/float64(r.corpus.Len()))))
}

func (r *Refiner) normalise() { r.topics.sizes = r.topics.Matrix.NormaliseColumns(r.workers) }
