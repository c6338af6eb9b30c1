package sketch

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/kernel"
)

func gaussian(rng *rand.Rand, rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() / math.Sqrt(float64(cols)) }, m)
	return m
}

func mustPlan(t testing.TB, shape Shape, workers int, set *kernel.Set) *Plan {
	t.Helper()
	p, err := newPlan(shape, workers, set)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

var powersOfI = [4]complex128{1, 1i, -1, -1i}

// bruteSpectrum hashes every entry of a tensor, as the definition says.
func bruteSpectrum(p *Plan, entry func(i, j, k int) float64) []complex128 {
	n, b := p.shape.Dim, p.shape.Length
	cells := make([]complex128, len(p.hashes)*b)
	for at := range n * n * n {
		i, j, k := at/n/n, at/n%n, at%n
		x := complex(entry(i, j, k), 0)
		for m, h := range p.hashes {
			cells[m*b+(h.cell[i]+h.cell[j]+h.cell[k])%b] += x * powersOfI[(h.sign[i]+h.sign[j]+h.sign[k])%4]
		}
	}
	for one := range slices.Chunk(cells, b) {
		fourier.NewCmplxFFT(b).Coefficients(one, one)
	}
	return cells
}

func TestSketchEqualsBruteForce(t *testing.T) {
	for _, set := range kernel.Available {
		for _, c := range []struct{ dim, length, rows int }{{1, 256, 2}, {7, 256, batch + 3}, {40, 2048, 3}, {130, 4096, 1}} {
			t.Run(fmt.Sprint(set.Name, c), func(t *testing.T) {
				rng := rand.New(rand.NewPCG(1, uint64(c.dim)))
				p := mustPlan(t, Shape{c.dim, 2, c.length, 9}, 2, set)
				u, v, weights := gaussian(rng, c.rows, c.dim), gaussian(rng, c.rows, c.dim), gaussian(rng, 1, c.rows).RawRowView(0)
				s, products := p.NewSymmetric(), p.NewSymmetric()
				s.AddCubes(weights, u)
				s.Scale(2)
				products.AddProducts(u, v)
				s.AddScaled(-3, products)
				want := bruteSpectrum(p, func(i, j, k int) (sum float64) {
					for r, w := range weights {
						a, b := u.RawRowView(r), v.RawRowView(r)
						sum += 2*w*a[i]*a[j]*a[k] - a[i]*a[j]*b[k] - a[i]*b[j]*a[k] - b[i]*a[j]*a[k]
					}
					return sum
				})
				if off := cmplxs.Distance(s.Spectrum(), want, 2) / cmplxs.Norm(want, 2); !(off < 1e-5) {
					t.Errorf("the spectrum is off by %g of its norm", off)
				}
			})
		}
	}
}

func TestContractionIsNearTheTensors(t *testing.T) {
	const dim = 60
	rng := rand.New(rand.NewPCG(2, 2))
	factors, weights := gaussian(rng, 3, dim), []float64{3, -2, 1}
	for _, set := range kernel.Available {
		s := mustPlan(t, Shape{dim, 16, 1 << 14, 1}, 0, set).NewSymmetric()
		s.AddCubes(weights, factors)
		got := mat.NewDense(3, dim, nil)
		s.ContractClipped(got, factors)
		var squared float64
		for r := range weights {
			want := make([]float64, dim)
			for c, w := range weights {
				dot := floats.Dot(factors.RawRowView(c), factors.RawRowView(r))
				floats.AddScaled(want, w*dot*dot, factors.RawRowView(c))
			}
			squared += weights[r] * floats.Dot(want, factors.RawRowView(r))
			if off := floats.Distance(got.RawRowView(r), want, 2) / floats.Norm(want, 2); !(off < 0.25) {
				t.Errorf("%s: T(I,u,u) of factor %d is off by %.2f", set.Name, r, off)
			}
		}
		if ratio := s.Norm() / math.Sqrt(squared); math.Abs(ratio-1) > 0.1 {
			t.Errorf("%s: the norm is %.2f of the tensor's", set.Name, ratio)
		}
	}
}

func TestResultsIgnoreWorkersAndSurviveTheSpectrum(t *testing.T) {
	u, weights := gaussian(rand.New(rand.NewPCG(3, 3)), 23, 40), slices.Repeat([]float64{1}, 23)
	shape := Shape{40, 3, 2048, 5}
	one, many := mustPlan(t, shape, 1, kernel.Best).NewSymmetric(), mustPlan(t, shape, 5, kernel.Best).NewSymmetric()
	one.AddCubes(weights, u)
	many.AddCubes(weights, u)
	if !slices.Equal(one.Spectrum(), many.Spectrum()) {
		t.Error("the sketch depends on the number of workers")
	}
	want, got := mat.NewDense(23, 40, nil), mat.NewDense(23, 40, nil)
	one.ContractClipped(want, u)
	for _, set := range kernel.Available {
		moved := mustPlan(t, shape, 3, set).NewSymmetric()
		moved.SetSpectrum(one.Spectrum())
		moved.ContractClipped(got, u)
		if !mat.EqualApprox(got, want, 1e-4) || set == kernel.Best && !mat.Equal(got, want) {
			t.Errorf("%s contracts a moved spectrum differently", set.Name)
		}
	}
}

// Six coordinates' signs multiply to a mean of zero only if they are independent.
func TestSignsAreSixWiseIndependent(t *testing.T) {
	const draws = 20000
	var mean complex128
	collisions := 0
	for _, h := range newHashes(Shape{6, draws, 256, 4}, 0) {
		// These are the weights of a fifth difference, which cancels a polynomial of lower degree.
		mean += powersOfI[(h.sign[0]-5*h.sign[1]+10*h.sign[2]-10*h.sign[3]+5*h.sign[4]-h.sign[5])&3] / draws
		if (h.cell[0]+h.cell[1]+h.cell[5])%256 == (h.cell[2]+h.cell[3]+h.cell[4])%256 {
			collisions++
		}
	}
	if cmplx.Abs(mean) > 0.03 || collisions < 50 || collisions > 110 {
		t.Errorf("mean sign %v, %d collisions; want 0 and about %d", mean, collisions, draws/256)
	}
}

func TestBadShapesAreNamed(t *testing.T) {
	for want, shape := range map[string]Shape{
		"dimension 0": {0, 1, 256, 0}, "count -1": {1, -1, 256, 0}, "length 300": {1, 1, 300, 0},
		"length 128": {1, 1, 128, 0}, "exceed": {1, 1 << 20, 1 << 20, 0}, "too large": {1 << 30, 1, 256, 0},
	} {
		if _, err := NewPlan(shape, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", shape, err, want)
		}
	}
}

// BenchmarkFold reports each kernel beside the same work on gonum's FFT.
func BenchmarkFold(b *testing.B) {
	shape := Shape{100, 4, 8192, 1}
	u, weights := gaussian(rand.New(rand.NewPCG(5, 5)), batch, shape.Dim), slices.Repeat([]float64{1}, batch)
	var baseline float64
	b.Run("gonum", func(b *testing.B) {
		p, fft := mustPlan(b, shape, 1, kernel.Best), fourier.NewCmplxFFT(shape.Length)
		cells, sum := make([]complex128, shape.Length), make([]complex128, shape.Length)
		for b.Loop() {
			for _, h := range p.hashes {
				clear(cells)
				for i, x := range u.RawRowView(0) {
					cells[h.cell[i]] += complex(x, 0) * powersOfI[h.sign[i]]
				}
				for f, z := range fft.Coefficients(cells, cells) {
					sum[f] += z * z * z
				}
			}
		}
		baseline = b.Elapsed().Seconds() / float64(b.N)
	})
	for _, set := range kernel.Available {
		b.Run(set.Name, func(b *testing.B) {
			s := mustPlan(b, shape, 1, set).NewSymmetric()
			for b.Loop() {
				s.AddCubes(weights, u)
			}
			each := b.Elapsed().Seconds() / float64(b.N*batch)
			b.ReportMetric(each*1e6, "µs/document")
			b.ReportMetric(baseline/each, "×gonum")
		})
	}
}
