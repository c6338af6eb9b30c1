// Package eval scores topics on held-out documents, by likelihood, coherence and diversity. It
// must not know how the topics were fitted, so that it can score other tools' models too.
package eval

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online"
)

const (
	// topWords is how many words of each topic count for coherence and diversity. Ten is the usual choice.
	topWords = 10
	// smoothing is the weight with which the mean of all topics, or a prepared corpus's
	// frequencies, are mixed into each topic, so that no known word has probability zero. More
	// smoothing forgives missing words, and blurs the topics.
	smoothing = 0.01
	// prior is the Dirichlet pseudocount of each topic in a document. A larger one hedges more
	// against the unseen half.
	prior = 0.1
	// simplexSteps is the number of gradient steps in nearestMix. More come closer to the optimum,
	// and take longer.
	simplexSteps = 100
	// documentsPerTask is how many documents a worker takes at once. More cost less to hand out,
	// and balance less evenly.
	documentsPerTask = 8
	// tinyProbability keeps a logarithm finite.
	tinyProbability = 1e-30
)

// Scores holds the results. The two likelihoods are mean negative log-likelihoods per known word.
type Scores struct {
	Topics     int     `json:"topics"`
	Documents  int     `json:"documents"`
	Coverage   float64 `json:"coverage"`       // the share of the words that the model knows
	Simplex    float64 `json:"simplex_nll"`    // under the topic mixture nearest to the document's word frequencies
	Completion float64 `json:"completion_nll"` // of a random half of each document, under the mixture inferred from the other half
	NPMI       float64 `json:"npmi"`           // mean normalised pointwise mutual information of pairs of a topic's top words
	Diversity  float64 `json:"diversity"`      // the share of distinct words among all topics' top words
}

// Scorer accumulates scores over batches of documents.
type Scorer struct {
	workers  par.Workers
	inferrer *online.Inferrer
	columns  map[int]int // the column in topics of each topic id
	words    words.Table // numbers the model's words, starting with the top words
	topics   *matrix.Dense
	gram     *matrix.Dense
	step     float32

	tops          [][]int32
	topCount      int
	cooccurrences [][topWords][topWords]int
	documents     int
	totals        likelihood
}

// likelihood holds counts of all, known and held-out words, and the two sums of negative log-likelihoods.
type likelihood struct{ words, known, held, simplex, completion float64 }

// New returns a scorer. The topics must have their whole distributions, and not only their top words.
func New(topics []online.Topic, workers int) *Scorer {
	s := &Scorer{workers: par.Workers(workers), inferrer: online.NewInferrer(topics), columns: map[int]int{}, cooccurrences: make([][topWords][topWords]int, len(topics))}
	for j, t := range topics {
		var top []int32
		for _, w := range t.Words[:min(len(t.Words), topWords)] {
			top = append(top, s.words.Add([]byte(w.Word)))
		}
		s.tops, s.columns[t.ID] = append(s.tops, top), j
	}
	s.topCount = s.words.Len()
	for _, t := range topics {
		for _, w := range t.Words {
			s.words.Add([]byte(w.Word))
		}
	}
	s.topics = matrix.NewDense(s.words.Len(), len(topics))
	means := make([]float32, s.words.Len())
	for j, t := range topics {
		for _, w := range t.Words {
			id := s.words.Add([]byte(w.Word))
			s.topics.Row(int(id))[j] += (1 - smoothing) * w.P
			means[id] += w.P / float32(len(topics))
		}
	}
	ones := s.topics.Filled(1)
	for id, mean := range means {
		kernel.Best.AddScaled(s.topics.Padded(id), ones, smoothing*mean)
	}
	gram := matrix.Gram(s.workers, s.topics, s.topics)
	s.gram, s.step = matrix.From(gram), float32(1/mat.Norm(gram, 1))
	return s
}

// Add scores documents.
func (s *Scorer) Add(docs []online.Document) {
	each, present := make([]likelihood, len(docs)), make([][]int32, len(docs))
	s.workers.For(len(docs), documentsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			each[i], present[i] = s.score(&docs[i], rand.New(rand.NewPCG(1, uint64(s.documents+i))))
		}
	})
	has := make([]bool, s.topCount)
	for i, l := range each {
		t := &s.totals
		*t = likelihood{t.words + l.words, t.known + l.known, t.held + l.held, t.simplex + l.simplex, t.completion + l.completion}
		clear(has)
		for _, id := range present[i] {
			if int(id) < s.topCount {
				has[id] = true
			}
		}
		for j, top := range s.tops {
			for a, first := range top {
				for b := a; b < len(top) && has[first]; b++ {
					if has[top[b]] {
						s.cooccurrences[j][a][b]++
					}
				}
			}
		}
	}
	s.documents += len(docs)
}

// score returns a document's likelihoods, and the numbers of its known words.
func (s *Scorer) score(doc *online.Document, rng *rand.Rand) (l likelihood, ids []int32) {
	var (
		seen         online.Document
		counts, held []float32
	)
	for word, count := range doc.All {
		if id, ok := s.words.Find(word); ok {
			half := (count + rng.IntN(2)) / 2
			seen.Add(word, half)
			ids, counts, held = append(ids, id), append(counts, float32(count)), append(held, float32(count-half))
			l.known, l.held = l.known+float64(count), l.held+float64(count-half)
		}
	}
	l.words = float64(doc.Len())
	if l.known == 0 {
		return l, nil
	}
	negLogLikelihood := func(mix, counts []float32) (total float64) {
		p := make([]float32, len(ids))
		s.topics.Dots(p, ids, mix)
		for e, n := range counts {
			total -= float64(n) * math.Log(float64(p[e])+tinyProbability)
		}
		return total
	}
	shares, known := s.inferrer.Infer(&seen)
	mix, total := make([]float32, s.topics.Stride), float64(known)+prior*float64(s.topics.Cols)
	copy(mix, slices.Repeat([]float32{float32(prior / total)}, s.topics.Cols))
	for _, share := range shares {
		mix[s.columns[share.ID]] += float32(share.Share * float64(known) / total)
	}
	l.completion, l.simplex = negLogLikelihood(mix, held), negLogLikelihood(s.nearestMix(ids, counts, float32(l.known)), counts)
	return l, ids
}

// nearestMix minimises ‖frequencies − topics·mix‖ over the simplex, by accelerated projected gradient.
func (s *Scorer) nearestMix(ids []int32, counts []float32, length float32) []float32 {
	var target, mix, ahead, gradient []float32
	for _, v := range []*[]float32{&target, &mix, &ahead, &gradient} {
		*v = make([]float32, s.topics.Stride)
	}
	s.topics.Combine(target, ids, counts)
	next := make([]float64, s.topics.Cols)
	var used matrix.Sparse // Most of a mixture is zero.
	for step := range simplexSteps {
		used.Reset(len(next))
		for j, x := range ahead {
			if x != 0 {
				used.Add(int32(j), x)
			}
		}
		s.gram.Combine(gradient, used.IDs, used.Values)
		for j := range next {
			next[j] = float64(ahead[j] - s.step*(gradient[j]-target[j]/length))
		}
		toSimplex(next)
		for j, x := range next {
			mix[j], ahead[j] = float32(x), float32(x)+float32(step)/float32(step+3)*(float32(x)-mix[j])
		}
	}
	return mix
}

// toSimplex projects x on to the simplex, by Michelot's method.
func toSimplex(x []float64) {
	shift := (floats.Sum(x) - 1) / float64(len(x))
	for before := len(x); ; {
		sum, n := 0.0, 0
		for _, v := range x {
			if v > shift {
				sum, n = sum+v, n+1
			}
		}
		if n >= before || n == 0 {
			break
		}
		shift, before = (sum-1)/float64(n), n
	}
	for j := range x {
		x[j] = max(0, x[j]-shift)
	}
}

// Scores returns the scores of all documents so far.
func (s *Scorer) Scores() (Scores, error) {
	t := s.totals
	if t.held == 0 {
		return Scores{}, errors.New("the model knows next to none of the documents' words")
	}
	var (
		npmi         float64
		pairs, slots int
	)
	for j, top := range s.tops {
		slots += len(top)
		share := func(a, b int) float64 { return float64(s.cooccurrences[j][a][b]) / float64(s.documents) }
		for a := range top {
			for b := a + 1; b < len(top); b++ {
				pairs++
				switch share(a, b) {
				case 0:
					npmi--
				case 1:
					npmi++
				default:
					npmi += math.Log(share(a, b)/share(a, a)/share(b, b)) / -math.Log(share(a, b))
				}
			}
		}
	}
	return Scores{len(s.tops), s.documents, t.known / t.words, t.simplex / t.known, t.completion / t.held, npmi / float64(max(1, pairs)), float64(s.topCount) / float64(slots)}, nil
}
