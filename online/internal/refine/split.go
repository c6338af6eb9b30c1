package refine

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	// A document helps to split a topic if minSplitShare of it is about that topic, and a
	// word of it does if minSplitResponsibility of the word is. Lower values add more noise than signal.
	minSplitShare, minSplitResponsibility = 0.15, 0.25
	// A word counts at most maxSplitRepeats times in a document, so that one document cannot decide its side.
	maxSplitRepeats = 2
	// A topic is split by up to splitDocuments of its documents, in splitSteps passes. More find a better split, and take longer.
	splitDocuments, splitSteps = 600, 8
	// splitSmoothing is the pseudo-count with which a word's division between the halves is
	// drawn towards the mean. Less lets rare words decide, which splits off small cliques.
	splitSmoothing = 2
	// Each half must have minSplitPart of the topic's words, or there is no split.
	minSplitPart = 0.02
	// splitShare of the topics, at the most, are split at once. Each slows the sweeps until it has earned its place or is merged.
	splitShare = 0.3
)

// member is a document that is about a topic.
type member struct {
	doc, topic int32
	gamma      float32
}

// appendMembers adds a document for each topic that its E-step found it to be about.
func appendMembers(members []member, doc int, e *eStep, m *lda) []member {
	for i, j := range e.active {
		if e.shares[i] >= minSplitShare {
			members = append(members, member{int32(doc), j, m.alphas[j] + e.sizes[1+i]})
		}
	}
	return members
}

// split divides a topic's words between two halves.
type split struct {
	topic int
	gain  float64 // in log-likelihood, where each document is predicted from the others
	words []int32
	parts []float32 // the first half's part of each of those words
	mean  float32   // and of any other
}

// findSplits returns the splits that gain most, between an E-step and its M-step. The
// tensor's components favour themes with rare words of their own, and leave others lumped together.
func (r *Refiner) findSplits(members []member) []split {
	byTopic := make([][]member, r.topics.Matrix.Cols)
	for _, m := range members {
		byTopic[m.topic] = append(byTopic[m.topic], m)
	}
	splits, splitters := make([]split, len(byTopic)), make([]splitter, r.workers.Count())
	r.workers.For(len(splits), 1, func(worker, j, _ int) {
		s := &splitters[worker]
		scale := s.gather(r, byTopic[j])
		s.divide(rand.New(rand.NewPCG(r.plan.Seed, uint64(j))))
		splits[j] = s.result()
		splits[j].topic, splits[j].gain = j, scale*splits[j].gain
	})
	splits = slices.DeleteFunc(splits, func(s split) bool { return !(s.gain > 0) })
	slices.SortStableFunc(splits, func(a, b split) int { return cmp.Compare(b.gain, a.gain) })
	return splits[:min(len(splits), int(math.Ceil(splitShare*float64(r.plan.Topics))))]
}

// splitter clusters one topic's documents in two, by their words in that topic.
type splitter struct {
	docs    matrix.Sparse // the expected counts, over words
	lengths []float32
	sides   []float32 // of each document: 1 or −1

	words   []int32 // the corpus's number of each word
	numbers []int32 // the inverse, plus one

	// These are each word's count in both halves together, and in the first less the second; and their sums.
	totals, differences []float32
	total, difference   float32
}

// gather takes some of a topic's documents, and returns how many documents each stands for.
func (s *splitter) gather(r *Refiner, members []member) float64 {
	for _, word := range s.words {
		s.numbers[word] = 0
	}
	if s.numbers == nil {
		s.numbers = make([]int32, r.corpus.Len())
	}
	s.docs.Reset(0)
	s.words, s.totals, s.lengths, s.total = s.words[:0], s.totals[:0], s.lengths[:0], 0
	table, n := r.topics.Matrix, min(len(members), splitDocuments)
	for i := range n {
		m := members[i*len(members)/n]
		ids, counts := r.corpus.Counts.Row(int(m.doc))
		from, _ := r.corpus.Counts.Span(int(m.doc))
		weight, length := float32(r.corpus.Weights[m.doc]), float32(0)
		for e, word := range ids {
			responsibility := r.byWord.Values[r.places[int(from)+e]] * m.gamma * table.Row(int(word))[m.topic] / (weight * counts[e])
			if !(responsibility >= minSplitResponsibility) {
				continue
			}
			if s.numbers[word] == 0 {
				s.words, s.totals = append(s.words, word), append(s.totals, 0)
				s.numbers[word] = int32(len(s.words))
			}
			x := weight * responsibility * min(counts[e], maxSplitRepeats)
			s.docs.Add(s.numbers[word]-1, x)
			s.totals[s.numbers[word]-1] += x
			length += x
		}
		s.docs.EndRow()
		s.lengths, s.total = append(s.lengths, length), s.total+length
	}
	return float64(len(members)) / float64(max(1, n))
}

// divide starts from random sides, and moves each document in turn to the side on which the others use its words more.
func (s *splitter) divide(rng *rand.Rand) {
	s.sides, s.differences, s.difference = matrix.Sized(s.sides, s.docs.Rows()), matrix.Sized(s.differences, len(s.words)), 0
	clear(s.sides)
	clear(s.differences)
	for d := range s.sides {
		s.move(d, float32(2*rng.IntN(2)-1))
	}
	for range splitSteps {
		for d, side := range s.sides {
			ids, counts := s.docs.Row(d)
			mean, score := s.difference/s.total, float32(0)
			for e, word := range ids {
				x, others := counts[e], s.totals[word]-counts[e]
				score += x * (s.differences[word] - side*x - mean*others) / (others + splitSmoothing)
			}
			if score*side < 0 {
				s.move(d, -side)
			}
		}
	}
}

func (s *splitter) move(d int, side float32) {
	ids, counts := s.docs.Row(d)
	change := side - s.sides[d]
	for e, word := range ids {
		s.differences[word] += change * counts[e]
	}
	s.sides[d], s.difference = side, s.difference+change*s.lengths[d]
}

// result returns the split. Its gain charges each document for naming its side.
func (s *splitter) result() split {
	mean := s.difference / s.total
	if !(math.Abs(float64(mean)) < 1-2*minSplitPart) {
		return split{}
	}
	out := split{words: slices.Clone(s.words), mean: (1 + mean) / 2}
	for word, total := range s.totals {
		out.parts = append(out.parts, (1+(s.differences[word]+splitSmoothing*mean)/(total+splitSmoothing))/2)
	}
	for d, side := range s.sides {
		ids, counts := s.docs.Row(d)
		for e, word := range ids {
			x := counts[e]
			lean := (s.differences[word] - side*x + splitSmoothing*mean) / (s.totals[word] - x + splitSmoothing)
			out.gain += float64(x) * math.Log(float64((1+side*lean)/(1+side*mean)))
		}
		out.gain += math.Log(float64(1+side*mean) / 2)
	}
	return out
}

// applySplits gives each split's second half a new column, after an M-step.
func (r *Refiner) applySplits(splits []split) {
	t := &r.topics
	first := t.Matrix.Cols
	t.Matrix = t.Matrix.FirstColumns(first + len(splits))
	for word := range t.Matrix.Rows {
		row := t.Matrix.Row(word)
		for i, s := range splits {
			row[first+i], row[s.topic] = (1-s.mean)*row[s.topic], s.mean*row[s.topic]
		}
	}
	for i, s := range splits {
		for at, word := range s.words {
			row := t.Matrix.Row(int(word))
			p := row[s.topic] + row[first+i]
			row[s.topic], row[first+i] = s.parts[at]*p, (1-s.parts[at])*p
		}
		t.pins.followSplit(t.Matrix, s.topic, first+i)
		share := t.Shares[s.topic]
		t.Shares[s.topic], t.Shares = float64(s.mean)*share, append(t.Shares, float64(1-s.mean)*share)
		r.pooling.columns = append(r.pooling.columns, -1)
	}
	r.normalise()
	r.alphas = r.plan.Prior.alphas(t.Shares)
}
