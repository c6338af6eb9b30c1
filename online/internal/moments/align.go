package moments

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/sketch/cp"
)

const (
	// The components are found from alignDocuments of the sample, or from
	// alignDocumentsADimension for each dimension if that is more. More would find faint ones more surely.
	alignDocuments, alignDocumentsADimension = 8000, 20
	// The iteration ends after maxAlignSteps, or once the components' mean squared movement
	// is under alignTolerance. They need only fall into the right blocks: the sketches do the rest.
	maxAlignSteps, alignTolerance = 20, 0.01
)

// alignment is the components of a sample's whitened third moment.
type alignment struct {
	vectors *mat.Dense // orthonormal rows
	// coupling holds T(uᵢ,uᵢ,uⱼ) for each two of them. Its diagonal is their values.
	coupling *mat.Dense
}

// align turns a whitening basis towards the components of the sample's third moment,
// which makes that tensor nearly diagonal, and gives each block related ones. It then
// rotates each block at random. It returns the components, as each block's warm start.
func (b *Basis) align(ctx context.Context, c Config, sample *corpus.Corpus, rng *rand.Rand) ([]*cp.Terms, error) {
	dim := b.Dimensions()
	a, err := findComponents(ctx, c.Workers, dirichlet(c.Alpha0), b.projectSome(sample, max(alignDocuments, alignDocumentsADimension*dim)), rng)
	if err != nil {
		return nil, err
	}
	order, rotation, starts := groupByAffinity(a.affinity(), b.blocks), mat.NewDense(dim, dim, nil), make([]*cp.Terms, len(b.blocks))
	for i, block := range b.blocks {
		values, vectors := make([]float64, block.size()), mat.NewDense(block.size(), dim, nil)
		for row, j := range order[block.lo:block.hi] {
			values[row] = math.Abs(a.coupling.At(j, j))
			vectors.SetRow(row, a.vectors.RawRowView(j))
		}
		random, err := randomRotation(c.Workers, rng, block.size())
		if err != nil {
			return nil, err
		}
		block.of(rotation).Copy(matrix.Product(c.Workers, vectors.T(), random))
		starts[i] = new(cp.Cubes(values, random))
	}
	aligned := new(matrix.Dense)
	aligned.Mul(c.Workers, b.projection, matrix.From(rotation))
	b.projection = aligned
	return starts, nil
}

func randomRotation(w par.Workers, rng *rand.Rand, dim int) (*mat.Dense, error) {
	return matrix.Orthonormal(w, matrix.Gaussian(rng, dim, dim))
}

// affinity returns the squared coupling of each two components, relative to their values.
func (a alignment) affinity() *mat.Dense {
	const tiny = 1e-30
	var out mat.Dense
	out.Apply(func(i, j int, x float64) float64 {
		if i == j {
			return 0
		}
		x += a.coupling.At(j, i)
		return x * x / (math.Abs(a.coupling.At(i, i)*a.coupling.At(j, j)) + tiny)
	}, a.coupling)
	return &out
}

// projected is documents in a basis.
type projected struct {
	rows *matrix.Dense // p = Wᵀn for each, scaled so that the third moment is the sum of their cubes
	mean []float64
}

// projectSome projects about n of a sample's documents, taken at even steps.
func (b *Basis) projectSome(sample *corpus.Corpus, n int) projected {
	all, some := sample.Commonest(b.projection.Rows, 0), &matrix.Sparse{Cols: b.projection.Rows}
	n = min(n, all.Rows())
	weights := make([]float64, n)
	for i := range weights {
		d := i * all.Rows() / n
		ids, counts := all.Row(d)
		some.IDs, some.Values, weights[i] = append(some.IDs, ids...), append(some.Values, counts...), sample.Weights[d]
		some.EndRow()
	}
	frequencies, docs, total := firstMoment(some, weights)
	p := projected{new(matrix.Dense), b.projectWords(frequencies, 1)}
	for i, d := range docs {
		_, counts := some.Row(i)
		scale := float32(math.Cbrt(d.triple / max(total, math.SmallestNonzeroFloat64)))
		for e := range counts {
			counts[e] *= scale
		}
	}
	p.rows.MulSparse(b.workers, some, b.projection)
	return p
}

// findComponents is the tensor power method on all components at once, with no tensor:
// T(I,u,u) is the sum of (p·u)²p over the documents, which takes two matrix products.
func findComponents(ctx context.Context, w par.Workers, alpha0 dirichlet, p projected, rng *rand.Rand) (alignment, error) {
	const (
		rowsPerTask = 256
		// A shift towards the last iterate, as a share of the mean value, keeps the step's matrix far from singular.
		shift = 0.05
	)
	dim := len(p.mean)
	mixed, cubed := alpha0.inThird()
	vectors, err := randomRotation(w, rng, dim)
	along, squares := new(matrix.Dense), matrix.NewDense(p.rows.Rows, dim)
	zeros := squares.Filled(0)
	for step := 1; err == nil; step++ {
		if err := ctx.Err(); err != nil {
			return alignment{}, err
		}
		along.Mul(w, p.rows, matrix.From(vectors.T()))
		w.For(along.Rows, rowsPerTask, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				kernel.Best.MulAdd(squares.Padded(i), along.Padded(i), along.Padded(i), zeros)
			}
		})
		// The terms that hold the mean are those of centredThird, where M2 is the identity.
		var mean mat.VecDense
		mean.MulVec(vectors, mat.NewVecDense(dim, p.mean))
		coupling := matrix.Gram(w, squares, along)
		var size float64
		for i, m := range mean.RawVector().Data {
			row := coupling.RawRowView(i)
			floats.AddScaled(row, -mixed-cubed*m*m, mean.RawVector().Data)
			row[i] -= 2 * mixed * m
			size += math.Abs(row[i]) / float64(dim)
		}
		next := mat.DenseCopyOf(coupling)
		for i := range dim {
			next.Set(i, i, next.At(i, i)+math.Copysign(shift*size, next.At(i, i)))
		}
		next, err = matrix.Orthonormal(w, next)
		if err != nil {
			break
		}
		moved := 2 - 2*mat.Trace(next)/float64(dim)
		if step >= maxAlignSteps || moved < alignTolerance {
			return alignment{matrix.Product(w, next, vectors), coupling}, nil
		}
		vectors = matrix.Product(w, next, vectors)
	}
	return alignment{}, err
}
