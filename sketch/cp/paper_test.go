package cp

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/sketch"
)

var fullTables = flag.Bool("full", false, "run every cell of the paper's tables, and not only their first row")

var paperSeed = flag.Uint64("seed", 1, "seed of the hashes and the starts")

const paperDim, paperRank = 1000, 10

// addNoise adds the spectrum of white noise, with the given energy in each sketch. This avoids
// drawing 10⁹ noise entries.
func addNoise(rng *rand.Rand, spectrum []complex128, energy float64) []complex128 {
	for f := range spectrum {
		spectrum[f] += complex(rng.NormFloat64()*math.Sqrt(energy/2), rng.NormFloat64()*math.Sqrt(energy/2))
	}
	return spectrum
}

// scoreResult returns how many of the top vectors are wrong, and the squared norm of the true residual.
func scoreResult(got, truth Terms, noise float64) (wrong int, residual float64) {
	inner := func(a, b Terms) float64 {
		var product, one mat.Dense
		product.Mul(a.Factors[0], b.Factors[0].T())
		for mode := 1; mode < 3; mode++ {
			one.Mul(a.Factors[mode], b.Factors[mode].T())
			product.MulElem(&product, &one)
		}
		return mat.Inner(mat.NewVecDense(len(a.Values), a.Values), &product, mat.NewVecDense(len(b.Values), b.Values))
	}
	var cos mat.Dense
	cos.Mul(truth.Factors[0], got.Factors[0].T())
	for i := range paperRank {
		if 2-2*floats.Norm(cos.RawRowView(i), math.Inf(1)) > 0.1 {
			wrong++
		}
	}
	return wrong, 1 + noise - 2*inner(got, truth) + inner(got, got)
}

// BenchmarkPaper reruns the paper's synthetic tables: the top ten of 1,000
// orthogonal components of values 1/i, under noise of squared norm σ.
func BenchmarkPaper(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	vectors, err := matrix.Orthonormal(0, matrix.Gaussian(rng, paperDim, paperDim))
	if err != nil {
		b.Fatal(err)
	}
	truth := Cubes(make([]float64, paperDim), vectors)
	for i := range truth.Values {
		truth.Values[i] = 1 / float64(i+1)
	}
	floats.Scale(1/floats.Norm(truth.Values, 2), truth.Values)

	exactSeconds := math.NaN()
	b.Run("exact", func(b *testing.B) {
		// A step costs the same whatever the entries, so three of the method's 310 are timed on arbitrary ones.
		data := make([]float32, paperDim*paperDim*paperDim)
		for i := range data {
			data[i] = float32(i & 7)
		}
		tensor, u, started := Exact([3]int{paperDim, paperDim, paperDim}, data, 0), matrix.Gaussian(rng, 30, paperDim), time.Now()
		for range 3 {
			tensor.Contract(0, u, u)
		}
		step := time.Since(started).Seconds() / 3
		exactSeconds = step * paperRank * 31
		b.ReportMetric(exactSeconds, "projected-s")
		b.ReportMetric(2*30*float64(len(data))/step/1e9, "GFLOP/s")
	})
	counts, lengths := []int{20}, []int{12, 13, 14, 15}
	if *fullTables {
		counts, lengths = []int{20, 30, 40}, append(lengths, 16)
	}
	for _, noise := range []float64{0.01, 0.1} {
		for _, count := range counts {
			for _, bits := range lengths {
				b.Run(fmt.Sprintf("σ=%g/B=%d/b=%d", noise, count, bits), func(b *testing.B) {
					paperCell(b, truth, noise, count, 1<<bits, exactSeconds)
				})
			}
		}
	}
}

func paperCell(b *testing.B, truth Terms, noise float64, count, length int, exactSeconds float64) {
	rng := rand.New(rand.NewPCG(uint64(count), uint64(length)))
	plan, err := sketch.NewPlan(sketch.Shape{Dim: paperDim, Count: count, Length: length, Seed: *paperSeed}, 0)
	if err != nil {
		b.Fatal(err)
	}
	s, a := plan.NewSymmetric(), asymmetricOf(b, truth, count, length, *paperSeed)
	s.AddCubes(truth.Values, truth.Factors[0])
	s.SetSpectrum(addNoise(rng, s.Spectrum(), 6*noise)) // six equal entries share a cell
	a.SetSpectrum(addNoise(rng, a.Spectrum(), noise))
	for _, m := range []struct {
		name   string
		solve  Solver
		tensor Tensor
	}{{"power", Power, Symmetric(s)}, {"residual", Residual, Symmetric(s)}, {"plain-als", PlainALS, Asymmetric(a)}, {"als", ALS, Asymmetric(a)}} {
		b.Run(m.name, func(b *testing.B) {
			got, err := m.solve(b.Context(), m.tensor, Options{Rank: paperRank, Seed: *paperSeed})
			if err != nil {
				b.Fatal(err)
			}
			seconds := b.Elapsed().Seconds()
			wrong, residual := scoreResult(got.Terms, truth, noise)
			b.ReportMetric(float64(wrong), "wrong")
			b.ReportMetric(residual, "residual")
			b.ReportMetric(exactSeconds/seconds, "×exact")
		})
	}
}
