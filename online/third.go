package online

import (
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/cube"
	"github.com/streamd/streamd/sketch"
	"github.com/streamd/streamd/sketch/cp"
)

// thirdMoment is a symmetric tensor that is being summed: a sketch, or the exact baseline.
type thirdMoment interface {
	AddCubes(weights []float64, u *mat.Dense)
	AddProducts(u, v *mat.Dense)
	Scale(float64)
	add(c float64, other thirdMoment) // of the same kind
	tensor(workers int) cp.Tensor
}

func (f *frame) newThird() thirdMoment {
	if f.exact {
		return exactThird{cube.New(f.basis.Cols, f.workers), f.basis.Cols}
	}
	return sketchedThird{f.plan.NewSymmetric()}
}

type sketchedThird struct{ *sketch.Symmetric }

func (t sketchedThird) add(c float64, other thirdMoment) {
	t.AddScaled(c, other.(sketchedThird).Symmetric)
}
func (t sketchedThird) tensor(int) cp.Tensor { return cp.Symmetric(t.Symmetric) }

type exactThird struct {
	*cube.Cube
	dim int
}

func (t exactThird) add(c float64, other thirdMoment) { t.AddScaled(c, other.(exactThird).Cube) }

func (t exactThird) tensor(workers int) cp.Tensor {
	return cp.Exact([3]int{t.dim, t.dim, t.dim}, t.Entries(), workers)
}

// dirichlet is the concentration α₀ of the documents' mixes, which gives the mean's share of the moments.
type dirichlet float64

// inSecond is the share of mean⊗mean in the raw second moment.
func (a dirichlet) inSecond() float64 { return float64(a / (a + 1)) }

// inThird returns the shares, in the raw third moment, of each order of M2⊗mean and of mean⊗mean⊗mean.
func (a dirichlet) inThird() (mixed, cubed float64) {
	return float64(a / (a + 2)), float64(a * a / (a + 1) / (a + 2))
}
