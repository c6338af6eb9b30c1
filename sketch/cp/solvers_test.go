package cp

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/sketch"
)

func dimsOf(t Terms) (dims [3]int) {
	for mode, f := range t.Factors {
		_, dims[mode] = f.Dims()
	}
	return dims
}

func entriesOf(t Terms) []float32 {
	d := dimsOf(t)
	data := make([]float32, d[0]*d[1]*d[2])
	for at := range data {
		for r, value := range t.Values {
			data[at] += float32(value * t.Factors[0].At(r, at/d[2]/d[1]) * t.Factors[1].At(r, at/d[2]%d[1]) * t.Factors[2].At(r, at%d[2]))
		}
	}
	return data
}

func asymmetricOf(t testing.TB, terms Terms, count, length int, seed uint64) *sketch.Asymmetric {
	a, err := sketch.NewAsymmetric(sketch.AsymmetricShape{Dims: dimsOf(terms), Count: count, Length: length, Seed: seed}, 0)
	if err != nil {
		t.Fatal(err)
	}
	a.AddTerms(terms.Values, terms.Factors[0], terms.Factors[1], terms.Factors[2])
	return a
}

// oblique returns terms whose vectors are not orthogonal.
func oblique(rng *rand.Rand, dims [3]int) Terms {
	t := Terms{Values: []float64{4, 3, 2}}
	for mode, dim := range dims {
		t.Factors[mode] = matrix.Gaussian(rng, 3, dim)
		normalise(t.Factors[mode])
	}
	return t
}

func TestEverySolverOnEveryKindOfTensor(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	orthogonal := Cubes([]float64{4, 3, 2}, mat.DenseCopyOf(planted(t, rng, 30).Factors[0].Slice(0, 3, 0, 30)))
	skew, oblong := Cubes(orthogonal.Values, oblique(rng, [3]int{12, 1, 1}).Factors[0]), oblique(rng, [3]int{8, 40, 15})
	for name, c := range map[string]struct {
		solve  Solver
		terms  Terms
		within float64
	}{
		"power": {Power, orthogonal, 0.1}, "residual": {Residual, orthogonal, 0.01}, "residual, skew": {Residual, skew, 0.01},
		"als": {ALS, oblong, 0.01}, "als, symmetric": {ALS, orthogonal, 0.01}, "plain als": {PlainALS, oblong, 0.15},
	} {
		data := entriesOf(c.terms)
		tensors := map[string]Tensor{"exact": Exact(dimsOf(c.terms), data, 0), "asymmetric": Asymmetric(asymmetricOf(t, c.terms, 9, 4096, 1))}
		if c.terms.Factors[0] == c.terms.Factors[1] {
			tensors["symmetric"] = Symmetric(sketchOf(t, c.terms, 8192, 1))
		}
		for kind, tensor := range tensors {
			got, err := c.solve(t.Context(), tensor, Options{Rank: 3, Starts: 5, Steps: 20, Seed: 2})
			if err != nil {
				t.Fatal(err)
			}
			var off, size float64
			for i, x := range entriesOf(got.Terms) {
				off, size = off+float64((x-data[i])*(x-data[i])), size+float64(data[i]*data[i])
			}
			off = math.Sqrt(off / size)
			if off > c.within || math.Abs(got.Residual-off) > 0.01+off/3 || !floats.EqualApprox(got.Values, c.terms.Values, c.within) {
				t.Errorf("%s on %s: off by %.3f, said to be %.3f, with values %.2f", name, kind, off, got.Residual, got.Values)
			}
		}
	}
}

func TestSymmetricSolversRefuseOtherShapes(t *testing.T) {
	oblong := Exact([3]int{1, 2, 3}, make([]float32, 6), 1)
	for _, solve := range []Solver{Power, Residual, Orthogonal} {
		if _, err := solve(t.Context(), oblong, Options{Rank: 1}); err == nil {
			t.Error("no error")
		}
	}
	if got, err := ALS(t.Context(), oblong, Options{Rank: 4}); err != nil || floats.Max(got.Values) != 0 {
		t.Errorf("the zero tensor gave %v, %v", got.Values, err)
	}
}
