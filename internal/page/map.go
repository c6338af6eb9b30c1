package page

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online"
)

const (
	// stressRounds is the number of rounds of stress majorisation. More rounds settle the map
	// further, and each takes time quadratic in the topics.
	stressRounds = 60
	// jitter is the radius of the circle on which the places start. It must separate them without
	// distorting the classical scaling.
	jitter = 0.01
	// These prevent divisions by zero, for a lone topic and for distances of zero.
	tiny, tinySquare = 1e-9, 1e-6
)

// place is a point of the map, in no particular unit.
type place [2]float64

// arrange lays topics out by multidimensional scaling, so that similar ones lie close
// together. The similarities are Bhattacharyya coefficients: the products of the rows of roots,
// which hold the square roots of the topics' probabilities. It starts from the places in
// before, or from classical scaling if there are none, and then reduces the stress.
//
// Nearly all pairs of topics share few words, so raw distances would be almost equal. The
// target distances therefore come from the ranks of the similarities, and short ones weigh
// most.
func arrange(topics []online.Topic, roots *matrix.Sparse, before map[int]place) (map[int]place, error) {
	n := len(topics)
	target := mat.NewDense(n, n, nil)
	var byWord matrix.Sparse
	byWord.Transpose(roots, nil)
	for i := range n {
		similarity := make([]float64, n)
		ids, own := roots.Row(i)
		for e, id := range ids {
			others, theirs := byWord.Row(int(id))
			for at, j := range others {
				similarity[j] += float64(own[e] * theirs[at])
			}
		}
		for rank, j := range falling(similarity) {
			half := math.Sqrt(float64(rank)/float64(n)) / 2
			target.Set(i, int(j), target.At(i, int(j))+half)
			target.Set(int(j), i, target.At(int(j), i)+half)
		}
	}
	places, err := classical(target, len(before) == 0)
	if err != nil {
		return nil, err
	}
	for i, t := range topics {
		if p, ok := before[t.ID]; ok {
			places[i] = p
		}
	}
	for range stressRounds {
		for i := range places {
			var sum place
			total, targets := tiny, target.RawRowView(i)
			for j, q := range places {
				if d := targets[j]; j != i {
					dx, dy := places[i][0]-q[0], places[i][1]-q[1]
					stretch, weight := d/(math.Sqrt(dx*dx+dy*dy)+tiny), 1/(d*d+tinySquare)
					sum, total = place{sum[0] + weight*(q[0]+stretch*dx), sum[1] + weight*(q[1]+stretch*dy)}, total+weight
				}
			}
			places[i] = place{sum[0] / total, sum[1] / total}
		}
	}
	out := make(map[int]place, n)
	for i, t := range topics {
		out[t.ID] = places[i]
	}
	return out, nil
}

// classical returns starting places. They lie on a small circle, so that no two coincide. If
// scale is set, the classical multidimensional scaling of the distances is added.
func classical(distances *mat.Dense, scale bool) ([]place, error) {
	n, _ := distances.Dims()
	places := make([]place, n)
	for i := range places {
		places[i] = place{jitter * math.Cos(float64(i)), jitter * math.Sin(float64(i))}
	}
	if !scale || n < 3 {
		return places, nil
	}
	var products mat.Dense
	products.MulElem(distances, distances)
	means, mean := make([]float64, n), mat.Sum(&products)/float64(n*n)
	for i := range means {
		means[i] = mat.Sum(products.RowView(i)) / float64(n)
	}
	products.Apply(func(i, j int, x float64) float64 { return (means[i] + means[j] - mean - x) / 2 }, &products)
	gram := matrix.From(&products)
	operator := matrix.Operator{Size: n, Floor: -mat.Norm(&products, 2), Apply: func(dst, x *matrix.Dense) { dst.Mul(1, gram, x) }}
	sizes, axes, err := matrix.Top(context.Background(), 1, operator, len(place{}), rand.New(rand.NewPCG(1, 1)))
	for i := 0; i < 2*n && err == nil; i++ {
		places[i/2][i%2] += float64(axes.Row(i / 2)[i%2]) * math.Sqrt(max(0, sizes[i%2]))
	}
	return places, err
}
