package sketch

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
)

// AsymmetricShape holds the sizes and the seed of an [Asymmetric]. See [Shape] for the fields.
type AsymmetricShape struct {
	Dims          [3]int
	Count, Length int
	Seed          uint64
}

func (a AsymmetricShape) withDim(dim int) Shape { return Shape{dim, a.Count, a.Length, a.Seed} }

// Asymmetric is the sketch of a tensor of any shape. Each of its Count sketches gives an
// unbiased estimate, and the estimators return the median of those. It is not safe for
// concurrent use.
type Asymmetric struct {
	shape AsymmetricShape
	modes *[3]hashedMode
	spectra
}

// NewAsymmetric returns the sketch of the zero tensor. Workers is as for [NewPlan].
func NewAsymmetric(shape AsymmetricShape, workers int) (*Asymmetric, error) {
	for _, dim := range shape.Dims {
		if err := shape.withDim(dim).Check(); err != nil {
			return nil, err
		}
	}
	t := newTiling(kernel.Best, shape.withDim(slices.Max(shape.Dims[:])), workers)
	a := &Asymmetric{shape, new([3]hashedMode), newSpectra(&t)}
	for mode, dim := range shape.Dims {
		a.modes[mode] = t.newHashedMode(newHashes(shape.withDim(dim), 1+mode))
	}
	return a, nil
}

// Shape returns the shape of a.
func (a *Asymmetric) Shape() AsymmetricShape { return a.shape }

// Clone returns a copy of a. The two share their hashes, so it is cheaper than NewAsymmetric.
func (a *Asymmetric) Clone() *Asymmetric { return &Asymmetric{a.shape, a.modes, a.clone()} }

// AddScaled adds c times t, which has the same shape.
func (a *Asymmetric) AddScaled(c float64, t *Asymmetric) { a.addScaled(c, a.operand(t)) }

func (a *Asymmetric) operand(t *Asymmetric) *spectra {
	if a.shape != t.shape {
		panic(mat.ErrShape)
	}
	return &t.spectra
}

// AddTerms adds Σ weights[i]·u⊗v⊗w over the matching rows of three matrices, with three FFTs for each row and sketch.
func (a *Asymmetric) AddTerms(weights []float64, u, v, w *mat.Dense) {
	dims, fft := a.shape.Dims, a.layout.fft
	for mode, m := range []*mat.Dense{u, v, w} {
		checkShape(m, len(weights), dims[mode])
	}
	for lo := 0; lo < len(weights); lo += batch {
		rows := min(batch, len(weights)-lo)
		a.u, a.v, a.w = a.u[:0], a.v[:0], a.w[:0]
		for i := lo; i < lo+rows; i++ {
			c := math.Cbrt(weights[i])
			a.u, a.v, a.w = appendScaled(a.u, c, u.RawRowView(i)), appendScaled(a.v, c, v.RawRowView(i)), appendScaled(a.w, c, w.RawRowView(i))
		}
		a.accumulate(func(sum, f, g []float32, tile int) {
			for i := range rows {
				fft.Transform(f, &a.modes[0].inputs[tile], a.u[i*dims[0]:])
				fft.Transform(g, &a.modes[1].inputs[tile], a.v[i*dims[1]:])
				fft.Multiply(f, g)
				fft.Transform(g, &a.modes[2].inputs[tile], a.w[i*dims[2]:])
				fft.Multiply(f, g)
				fft.Add(sum, f)
			}
		})
	}
}

// At estimates an entry.
func (a *Asymmetric) At(i, j, k int) float64 {
	a.invert()
	estimates := make([]float64, a.shape.Count)
	for m := range estimates {
		x, y, z := a.modes[0].hashes[m], a.modes[1].hashes[m], a.modes[2].hashes[m]
		estimates[m] = a.cell(m, x.cell[i]+y.cell[j]+z.cell[k], x.sign[i]+y.sign[j]+z.sign[k])
	}
	return median(estimates)
}

// Dot estimates the inner product with t, which has the same shape.
func (a *Asymmetric) Dot(t *Asymmetric) float64 { return median(a.dots(a.operand(t))) }

// Norm estimates the tensor's Frobenius norm.
func (a *Asymmetric) Norm() float64 { return math.Sqrt(a.Dot(a)) }

// Contract leaves one mode open and contracts the other two, in order, with each row of u and
// v. Mode 0 gives T(I,u,v), mode 1 gives T(u,I,v), and mode 2 gives T(u,v,I). It writes the
// results to the rows of dst, and takes three FFTs for each row and sketch.
func (a *Asymmetric) Contract(dst *mat.Dense, mode int, u, v *mat.Dense) {
	checkShape(dst, u.RawMatrix().Rows, a.shape.Dims[mode])
	a.estimate(mode, u, v, medians(dst))
}

// Trilinear estimates T(u,v,w) for the matching rows of three matrices.
func (a *Asymmetric) Trilinear(u, v, w *mat.Dense) []float64 {
	out := make([]float64, v.RawMatrix().Rows)
	checkShape(u, len(out), a.shape.Dims[0])
	a.estimate(0, v, w, medianDots(out, u))
	return out
}

func (a *Asymmetric) estimate(open int, u, v *mat.Dense, reduce func(int, []float64)) {
	others, fft := slices.Delete([]int{0, 1, 2}, open, open+1), a.layout.fft
	checkShape(u, u.RawMatrix().Rows, a.shape.Dims[others[0]])
	checkShape(v, u.RawMatrix().Rows, a.shape.Dims[others[1]])
	a.contract(u, v, a.shape.Dims[open], func(r *contraction) {
		f, g := r.tiles[0], r.tiles[1]
		for tile := r.from; tile < r.to; tile++ {
			fft.Transform(f, &a.modes[others[0]].inputs[tile], r.u)
			fft.Transform(g, &a.modes[others[1]].inputs[tile], r.v)
			fft.Multiply(f, g)
			fft.Read(r.y, g, &a.modes[open].inputs[tile], f, r.spectrum(tile))
		}
	}, reduce)
}
