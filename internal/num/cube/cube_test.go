package cube

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/streamd/streamd/internal/num/matrix"
)

func TestCubeEqualsBruteForce(t *testing.T) {
	const dim, rows = 19, batch + 5
	rng := rand.New(rand.NewPCG(1, 1))
	u, v, weights := matrix.Gaussian(rng, rows, dim), matrix.Gaussian(rng, rows, dim), matrix.Gaussian(rng, 1, rows).RawRowView(0)
	c, products := New(dim, 2), New(dim, 2)
	c.AddCubes(weights, u)
	c.Scale(2)
	products.AddProducts(u, v)
	c.AddScaled(3, products)
	for at, got := range c.Entries() {
		i, j, k, want := at/dim/dim, at/dim%dim, at%dim, 0.0
		for r, w := range weights {
			a, b := u.RawRowView(r), v.RawRowView(r)
			want += 2*w*a[i]*a[j]*a[k] + a[i]*a[j]*b[k] + a[i]*b[j]*a[k] + b[i]*a[j]*a[k]
		}
		if math.Abs(float64(got)-want) > 1e-2 {
			t.Fatalf("entry %d, %d, %d is %g, want %g", i, j, k, got, want)
		}
	}
}
