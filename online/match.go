package online

import (
	"cmp"
	"math"
	"slices"

	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	portraitWords = 200  // by which a theme is recognised
	sameTheme     = 0.5  // the least likeness that passes an id on
	liveBonus     = 0.15 // of likeness, for a theme of the last model against a retired one
)

// salience is a word's probability in a topic, shrunk where it is about as common in all of them.
func salience(p, overall float32) float32 { return p * p / (p + 5*overall + 1e-20) }

// overall returns each word's probability over all topics.
func (r *refinement) overall() []float32 {
	out, shares := make([]float32, r.topics.Rows), make([]float32, r.topics.Stride)
	for j, share := range r.shares {
		shares[j] = float32(share)
	}
	r.topics.Dots(out, matrix.Iota(r.topics.Rows), shares)
	return out
}

// match returns for each topic the index of the theme that it continues, or −1.
// The likest pairs go first, and the first live themes go before retired ones
// of about the same likeness.
func (r *refinement) match(known []theme, live int) []int {
	type pair struct {
		theme, topic int
		rank         float64
	}
	var pairs []pair
	k, overall := r.topics.Cols, r.overall()
	masses := r.portraitMasses(overall)
	for i, th := range known {
		// Likeness is the Bhattacharyya coefficient of the saliences, over the portrait's words.
		overlap, own := make([]float64, k), 0.0
		for _, w := range th.portrait {
			id, ok := r.ids.FindString(w.Word)
			if !ok {
				own += float64(w.P)
				continue
			}
			was := salience(w.P, overall[id])
			own += float64(was)
			for j, p := range r.topics.Row(int(id)) {
				overlap[j] += math.Sqrt(float64(was * salience(p, overall[id])))
			}
		}
		for j := range overlap {
			if alike := overlap[j] / math.Sqrt(own*masses[j]); alike >= sameTheme {
				if i < live {
					alike += liveBonus
				}
				pairs = append(pairs, pair{i, j, alike})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.rank, a.rank) })
	matches, taken := slices.Repeat([]int{-1}, k), make([]bool, len(known))
	for _, p := range pairs {
		if matches[p.topic] < 0 && !taken[p.theme] {
			matches[p.topic], taken[p.theme] = p.theme, true
		}
	}
	return matches
}

// portraitMasses returns about how much of each topic's salience its portrait would hold.
func (r *refinement) portraitMasses(overall []float32) []float64 {
	// The probabilities are binned by their exponent and first bits, which spares a sort.
	const shift, bins = 21, 512
	counts, sums := make([][bins]int32, r.topics.Cols), make([][bins]float32, r.topics.Cols)
	for word := range r.topics.Rows {
		for j, p := range r.topics.Row(word) {
			if p*float32(r.topics.Rows) > 0.5 {
				bin := min(math.Float32bits(p)>>shift, bins-1)
				counts[j][bin]++
				sums[j][bin] += salience(p, overall[word])
			}
		}
	}
	masses := make([]float64, r.topics.Cols)
	for j := range masses {
		for bin, left := bins-1, int32(portraitWords); bin >= 0 && left > 0; bin-- {
			masses[j] += float64(sums[j][bin]) * min(1, float64(left)/float64(max(1, counts[j][bin])))
			left -= counts[j][bin]
		}
	}
	return masses
}
