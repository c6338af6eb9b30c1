package sketch

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/streamd/streamd/internal/num/kernel"
)

// factored is the tensor Σ weights·a⊗b⊗c. The tests evaluate it exactly, entry by entry.
type factored struct {
	weights []float64
	sides   [3]*mat.Dense
	dims    [3]int
}

func newFactored(rng *rand.Rand, dims [3]int, symmetric bool) factored {
	f := factored{weights: []float64{2, -1, 1}, dims: dims}
	for mode, dim := range dims {
		f.sides[mode] = gaussian(rng, 3, dim)
		if symmetric {
			f.sides[mode] = f.sides[0]
		}
	}
	return f
}

func (f factored) at(i, j, k int) (x float64) {
	for r, w := range f.weights {
		x += w * f.sides[0].At(r, i) * f.sides[1].At(r, j) * f.sides[2].At(r, k)
	}
	return x
}

// sum returns Σ T[i,j,k]·with(i,j,k).
func (f factored) sum(with func(i, j, k int) float64) (total float64) {
	for at := range f.dims[0] * f.dims[1] * f.dims[2] {
		i, j, k := at%f.dims[0], at/f.dims[0]%f.dims[1], at/f.dims[0]/f.dims[1]
		total += f.at(i, j, k) * with(i, j, k)
	}
	return total
}

func (f factored) symmetric(t *testing.T, count, length int, seed uint64) *Symmetric {
	s := mustPlan(t, Shape{f.dims[0], count, length, seed}, 1, kernel.Best).NewSymmetric()
	s.AddCubes(f.weights, f.sides[0])
	return s
}

func (f factored) asymmetric(t *testing.T, count, length int, seed uint64) *Asymmetric {
	a, err := NewAsymmetric(AsymmetricShape{f.dims, count, length, seed}, 1)
	if err != nil {
		t.Fatal(err)
	}
	a.AddTerms(f.weights, f.sides[0], f.sides[1], f.sides[2])
	return a
}

func is(i, j int) float64 { return float64(1 - min(1, max(i-j, j-i))) }

// The median of two sketches is their mean, so over many seeds it shows an estimator's bias and variance.
func TestEstimatorsAreUnbiasedWithVarianceFallingAsOneOverLength(t *testing.T) {
	const seeds, n = 600, 14
	rng := rand.New(rand.NewPCG(1, 1))
	sym, otherSym := newFactored(rng, [3]int{n, n, n}, true), newFactored(rng, [3]int{n, n, n}, true)
	asym, otherAsym := newFactored(rng, [3]int{9, n, 20}, false), newFactored(rng, [3]int{9, n, 20}, false)
	otherSym.sides[0].SetRow(0, sym.sides[0].RawRowView(0))
	// Peaked vectors put the weight on the repeated indices, where a missing term would show.
	u, v, a, c := gaussian(rng, 1, n), gaussian(rng, 1, n), gaussian(rng, 1, 9), gaussian(rng, 1, 20)
	u.Set(0, 2, 1)
	v.Set(0, 2, -1)
	sym.sides[0].Set(0, 2, 0.7)
	x, y := u.RawRowView(0), v.RawRowView(0)
	names := []string{"T[2,2,2]", "T[2,2,5]", "T[1,2,5]", "T(u,u,u)", "T(I,u,u)", "T(I,u,v)", "<T,S>", "A[1,2,5]", "A(a,u,c)", "A(I,u,c)", "A(a,I,c)", "A(a,u,I)", "<A,B>"}
	want := []float64{
		sym.at(2, 2, 2), sym.at(2, 2, 5), sym.at(1, 2, 5),
		sym.sum(func(i, j, k int) float64 { return x[i] * x[j] * x[k] }),
		sym.sum(func(i, j, k int) float64 { return is(i, 2) * x[j] * x[k] }),
		sym.sum(func(i, j, k int) float64 { return is(i, 2) * x[j] * y[k] }),
		sym.sum(otherSym.at), asym.at(1, 2, 5),
		asym.sum(func(i, j, k int) float64 { return a.At(0, i) * x[j] * c.At(0, k) }),
		asym.sum(func(i, j, k int) float64 { return is(i, 3) * x[j] * c.At(0, k) }),
		asym.sum(func(i, j, k int) float64 { return a.At(0, i) * is(j, 3) * c.At(0, k) }),
		asym.sum(func(i, j, k int) float64 { return a.At(0, i) * x[j] * is(k, 3) }),
		asym.sum(otherAsym.at),
	}
	var variances [2][]float64
	for step, length := range []int{256, 1024} {
		draws := mat.NewDense(seeds, len(want), nil)
		for seed := range uint64(seeds) {
			s, z := sym.symmetric(t, 2, length, seed), asym.asymmetric(t, 2, length, seed)
			read := func(dim, at int, contract func(dst *mat.Dense)) float64 {
				dst := mat.NewDense(1, dim, nil)
				contract(dst)
				return dst.At(0, at)
			}
			draws.SetRow(int(seed), []float64{
				s.At(2, 2, 2), s.At(2, 5, 2), s.At(5, 1, 2), s.Cubic(u)[0],
				read(n, 2, func(dst *mat.Dense) { s.Contract(dst, u, u) }), read(n, 2, func(dst *mat.Dense) { s.Contract(dst, u, v) }),
				s.Dot(otherSym.symmetric(t, 2, length, seed)), z.At(1, 2, 5), z.Trilinear(a, u, c)[0],
				read(9, 3, func(dst *mat.Dense) { z.Contract(dst, 0, u, c) }), read(n, 3, func(dst *mat.Dense) { z.Contract(dst, 1, a, c) }),
				read(20, 3, func(dst *mat.Dense) { z.Contract(dst, 2, a, u) }), z.Dot(otherAsym.asymmetric(t, 2, length, seed)),
			})
		}
		for i, name := range names {
			mean, variance := stat.MeanVariance(mat.Col(nil, i, draws), nil)
			variances[step] = append(variances[step], variance)
			if math.Abs(mean-want[i]) > 4*math.Sqrt(variance/seeds) {
				t.Errorf("%s at length %d: mean %.4f ± %.4f, want %.4f", name, length, mean, math.Sqrt(variance/seeds), want[i])
			}
		}
	}
	// Rare collisions make single variances noisy, so the ratios are also judged together.
	ratios := make([]float64, len(names))
	for i, name := range names {
		ratios[i] = variances[0][i] / variances[1][i]
		if ratios[i] < 1.5 || ratios[i] > 11 {
			t.Errorf("%s: four times the length divides the variance by %.1f", name, ratios[i])
		}
	}
	if typical := stat.GeometricMean(ratios, nil); typical < 3.2 || typical > 5 {
		t.Errorf("four times the length divides the variances by %.2f", ratios)
	}
}

func TestEntriesGiveTheSameSketchAsFactors(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for symmetric, dims := range map[bool][3]int{true: {35, 35, 35}, false: {50, 3, 250}} {
		f := newFactored(rng, dims, symmetric)
		entries, err := NewEntries(symmetric, 3, 2048, 7, 2)
		if err != nil {
			t.Fatal(err)
		}
		f.sum(func(i, j, k int) float64 {
			entries.Add(i, j, k, -f.at(i, j, k))
			return 0
		})
		var whole, left []complex128
		if symmetric {
			s := f.symmetric(t, 3, 512, 7)
			whole = s.Spectrum()
			s.AddEntries(entries)
			left = s.Spectrum()
		} else {
			a := f.asymmetric(t, 3, 512, 7)
			whole = a.Spectrum()
			a.AddEntries(entries)
			left = a.Spectrum()
		}
		if off := cmplxs.Norm(left, 2) / cmplxs.Norm(whole, 2); !(off < 1e-5) {
			t.Errorf("symmetric %v: the two differ by %g", symmetric, off)
		}
	}
}

func TestSketchesSerialiseAndMerge(t *testing.T) {
	f := newFactored(rand.New(rand.NewPCG(3, 3)), [3]int{6, 6, 6}, true)
	var (
		s, sCopy = f.symmetric(t, 3, 256, 1), new(Symmetric)
		a, aCopy = f.asymmetric(t, 3, 256, 1), new(Asymmetric)
	)
	sData, _ := s.MarshalBinary()
	aData, _ := a.MarshalBinary()
	if sCopy.UnmarshalBinary(aData) == nil || aCopy.UnmarshalBinary(aData[:len(aData)-1]) == nil || sCopy.UnmarshalBinary(sData) != nil || aCopy.UnmarshalBinary(aData) != nil {
		t.Fatal("the wrong data was taken, or the right data refused")
	}
	before := []float64{2 * s.At(1, 2, 3), 2 * a.At(1, 2, 3)}
	s.AddScaled(1, sCopy)
	a.AddScaled(1, aCopy)
	if got := []float64{s.At(1, 2, 3), a.At(1, 2, 3)}; !slices.Equal(got, before) || got[0] == 0 {
		t.Errorf("merged with their copies they give %v, want %v", got, before)
	}
}
