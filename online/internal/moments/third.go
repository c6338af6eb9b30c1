package moments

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
	add(c float64, other thirdMoment) // other is of the same kind
	tensor(workers int) cp.Tensor
}

func (b *Basis) newThird(block block) thirdMoment {
	if b.exact {
		return exactThird{cube.New(block.size(), b.workers), block.size()}
	}
	return sketchedThird{block.plan.NewSymmetric()}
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
