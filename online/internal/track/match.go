package track

import (
	"cmp"
	"math"
	"slices"

	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/refine"
)

const (
	// signatureWords is how many words a topic is recognised by. More tell related topics apart, and slow matching.
	signatureWords = 200
	// minSimilarity is the least that passes an id on. Higher gives out new ids more
	// often; lower lets an id pass to another theme.
	minSimilarity = 0.5
	// liveBonus is added for a topic of the last model, so that a retired look-alike does not take its place.
	liveBonus = 0.15
	// A word counts half in a topic where it is commonLift times as likely as it is overall.
	commonLift = 5
)

const (
	// An id keeps its meaning while one of its first anchorWords is among the topic's
	// anchorRank likeliest, and new words hold under maxNovelty of the probability of
	// its topWords likeliest. Stricter values give out new ids more often.
	anchorWords, anchorRank, topWords, maxNovelty = 5, 15, 10, 0.4
	// Less is allowed where the first signature is sure: minNovelty, plus the probability that it
	// left out, plus the share of the topic that noveltyDocuments of its documents hold.
	minNovelty, noveltyDocuments = 0.15, 6
	// Words that two themes share can fill the top ten. So new words must also hold under wholeNovelty of all the topic, with the same additions.
	wholeNovelty = 0.3
	// A word is new if the first signature lacked it, or gave it under 1/noveltyRatio of its present probability.
	noveltyRatio = 15
)

// stillMeans says whether a topic, given by its likeliest words and its weight in
// documents, still means what the id first did. Matching only the last
// signature would let an id walk to any theme in small steps.
func (e *entry) stillMeans(words []corpus.Word, documents float64) bool {
	first, slack := make(map[string]float32, len(e.origin)), float32(1+noveltyDocuments/documents)
	for _, w := range e.origin {
		first[w.Word], slack = w.P, slack-w.P
	}
	// novelty returns the probability of the new words among the first n, and of all those.
	novelty := func(n int) (novel, total float32) {
		for _, w := range words[:min(len(words), n)] {
			total += w.P
			if noveltyRatio*first[w.Word] < w.P {
				novel += w.P
			}
		}
		return novel, total
	}
	novel, total := novelty(topWords)
	novelInAll, _ := novelty(signatureWords)
	return novel < min(minNovelty+slack, maxNovelty)*total && novelInAll < wholeNovelty+slack &&
		shared(e.origin[:min(len(e.origin), anchorWords)], words, anchorRank) > 0
}

// salience is a word's probability in a topic, discounted where it is about as common in all topics.
func salience(p, marginal float32) float32 {
	const tiny = 1e-20
	return p * p / (p + commonLift*marginal + tiny)
}

// match returns, for each topic, the index of the entry that it continues, or
// −1. The first entries, up to live, are those of the last model. The matching is
// greedy: the most similar of the allowed pairs go first.
func match(t *refine.Topics, known []entry, live int, allowed func(e *entry, topic int) bool) []int {
	type pair struct {
		entry, topic int
		score        float64
	}
	var pairs []pair
	k, marginal := t.Matrix.Cols, t.Marginal()
	masses := signatureMasses(t, marginal)
	for i, e := range known {
		// Similarity is the Bhattacharyya coefficient of the saliences, over the signature's words.
		overlap, mass := make([]float64, k), 0.0
		for _, w := range e.signature {
			id, ok := t.Vocabulary.Find(w.Word)
			if !ok {
				mass += float64(w.P)
				continue
			}
			was := salience(w.P, marginal[id])
			mass += float64(was)
			for j, p := range t.Matrix.Row(int(id)) {
				overlap[j] += math.Sqrt(float64(was * salience(p, marginal[id])))
			}
		}
		for j := range overlap {
			if score := overlap[j] / math.Sqrt(mass*masses[j]); score >= minSimilarity && allowed(&known[i], j) {
				if i < live {
					score += liveBonus
				}
				pairs = append(pairs, pair{i, j, score})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.score, a.score) })
	matches, taken := slices.Repeat([]int{-1}, k), make([]bool, len(known))
	for _, p := range pairs {
		if matches[p.topic] < 0 && !taken[p.entry] {
			matches[p.topic], taken[p.entry] = p.entry, true
		}
	}
	return matches
}

// signatureMasses estimates how much salience each topic has in its signatureWords likeliest words.
func signatureMasses(t *refine.Topics, marginal []float32) []float64 {
	// The probabilities are binned by their exponent and first two bits, which spares a sort.
	const shift, bins = 21, 512
	words, k := t.Matrix.Rows, t.Matrix.Cols
	counts, sums := make([][bins]int32, k), make([][bins]float32, k)
	for word := range words {
		for j, p := range t.Matrix.Row(word) {
			if p*float32(words) > 0.5 { // at least half the mean probability
				bin := min(math.Float32bits(p)>>shift, bins-1)
				counts[j][bin]++
				sums[j][bin] += salience(p, marginal[word])
			}
		}
	}
	masses := make([]float64, k)
	for j := range masses {
		for bin, left := bins-1, int32(signatureWords); bin >= 0 && left > 0; bin-- {
			masses[j] += float64(sums[j][bin]) * min(1, float64(left)/float64(max(1, counts[j][bin])))
			left -= counts[j][bin]
		}
	}
	return masses
}
