package refine

import (
	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

// onlineSmoothing is the pseudo-count of every word in every topic of online EM.
// It lets a word move to another topic, and blurs the topics a little.
const onlineSmoothing = 0.01

// OnlineTopics is the topic-word matrix that online EM assigns words by. It does not change.
type OnlineTopics struct {
	lda  *lda
	keys []int
}

// Topics is the M-step of online EM. It returns nil for a nil receiver.
func (s *Stats) Topics(w par.Workers, prior Prior) *OnlineTopics {
	const wordsPerTask = 1024
	if s == nil {
		return nil
	}
	topics := matrix.NewDense(s.counts.Rows, s.counts.Cols)
	ones, pseudoCounts := topics.Filled(1), topics.Filled(onlineSmoothing)
	w.For(topics.Rows, wordsPerTask, func(_, lo, hi int) {
		for word := lo; word < hi; word++ {
			kernel.Best.MulAdd(topics.Padded(word), s.counts.Padded(word), ones, pseudoCounts)
		}
	})
	shares := topics.NormaliseColumns(w)
	normalise(shares)
	return &OnlineTopics{newTrainingLDA(w, topics, prior.alphas(shares), prior), s.keys}
}

// OnlineEM is the E-step of online EM, for batches of documents. Each batch is
// passed to ByDocument and then to ByWord. It belongs to one goroutine.
type OnlineEM struct {
	workers par.Workers
	topics  *OnlineTopics
	stats   *Stats

	eSteps    []par.Padded[eStep]
	gammas    proportions
	ratios    []float32    // for each count: the E-step's ratio, times the document's weight
	gradients matrix.Dense // a row for each worker
}

// NewOnlineEM returns an E-step that works on so many threads.
func NewOnlineEM(w par.Workers) *OnlineEM {
	return &OnlineEM{workers: w, eSteps: make([]par.Padded[eStep], w.Count())}
}

// Begin sets the topics for the next batches. It returns the statistics that the
// batches will add to, which go on from sofar unless that is nil.
func (o *OnlineEM) Begin(topics *OnlineTopics, sofar *Stats) *Stats {
	if sofar == nil {
		sofar = newStats(topics.lda.topics.Rows, topics.keys)
	}
	o.topics, o.stats = topics, sofar.forKeys(topics.keys)
	return o.stats
}

// ByDocument finds the documents' topic proportions. It caps their counts in place.
func (o *OnlineEM) ByDocument(counts *matrix.Sparse, weights []float64) {
	const docsPerTask = 64
	o.stats.documents += floats.Sum(weights)
	o.gammas.reset(len(weights), o.topics.lda)
	o.ratios = matrix.Sized(o.ratios, len(counts.IDs))
	o.workers.For(len(weights), docsPerTask, func(worker, lo, hi int) {
		e := &o.eSteps[worker].Value
		for d := lo; d < hi; d++ {
			ids, values := counts.Row(d)
			weight := float32(weights[d] * capCounts(values))
			e.run(o.topics.lda, ids, values)
			o.gammas.set(d, e)
			from, _ := counts.Span(d)
			for i, ratio := range e.ratios[:len(ids)] {
				o.ratios[int(from)+i] = weight * ratio
			}
		}
	})
}

// ByWord adds the expected counts to the statistics. It gets the transposed
// counts, which it overwrites, and the place there of each original entry.
func (o *OnlineEM) ByWord(byWord *matrix.Sparse, places []int32) {
	const wordsPerTask = 32
	for i, place := range places {
		byWord.Values[place] = o.ratios[i]
	}
	topics := o.topics.lda.topics
	o.gradients.Resize(2*o.workers.Count(), topics.Cols) // unused rows keep workers off each other's cache lines
	o.workers.For(topics.Rows, wordsPerTask, func(worker, lo, hi int) {
		gradient := o.gradients.Padded(2 * worker)
		for word := lo; word < hi; word++ {
			if docs, ratios := byWord.Row(word); len(docs) > 0 {
				o.gammas.combine(gradient, docs, ratios)
				counts := o.stats.counts.Padded(word)
				kernel.Best.MulAdd(counts, topics.Padded(word), gradient, counts)
			}
		}
	})
}
