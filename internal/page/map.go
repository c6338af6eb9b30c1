package page

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online"
)

// place is a point of the map, in no particular unit.
type place [2]float64

// arrange places topics so that alike ones lie near, given their Bhattacharyya
// coefficients. It starts from the places of before, or from classical scaling,
// and lowers the stress. Nearly all topics are far apart in words, so the
// distances aimed at go by rank, and the short ones count most.
func arrange(topics []online.Topic, likeness *mat.Dense, before map[int]place) (map[int]place, error) {
	n := len(topics)
	want := mat.NewDense(n, n, nil)
	for i := range n {
		order := matrix.Iota(n)
		slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(likeness.At(i, int(b)), likeness.At(i, int(a))) })
		for rank, j := range order {
			half := math.Sqrt(float64(rank)/float64(n)) / 2
			want.Set(i, int(j), want.At(i, int(j))+half)
			want.Set(int(j), i, want.At(int(j), i)+half)
		}
	}
	places, err := classical(want, len(before) == 0)
	if err != nil {
		return nil, err
	}
	for i, t := range topics {
		if p, ok := before[t.ID]; ok {
			places[i] = p
		}
	}
	for range 60 {
		for i := range places {
			var sum place
			total := 1e-9
			for j, q := range places {
				if d := want.At(i, j); j != i {
					dx, dy := places[i][0]-q[0], places[i][1]-q[1]
					stretch, weight := d/(math.Hypot(dx, dy)+1e-9), 1/(d*d+1e-6)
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

// classical returns a small spiral, so that no two places coincide, plus the classical scaling if asked for.
func classical(distances *mat.Dense, scale bool) ([]place, error) {
	n, _ := distances.Dims()
	places := make([]place, n)
	for i := range places {
		places[i] = place{0.01 * math.Cos(float64(i)), 0.01 * math.Sin(float64(i))}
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
	sizes, axes, err := matrix.Eigen(&products)
	for i := 0; i < 2*n && err == nil; i++ {
		places[i/2][i%2] += axes.At(i/2, i%2) * math.Sqrt(max(0, sizes[i%2]))
	}
	return places, err
}
