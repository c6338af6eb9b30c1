package cp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/sketch"
)

func planted(t *testing.T, rng *rand.Rand, dim int) Terms {
	t.Helper()
	vectors, err := matrix.Orthonormal(1, matrix.Gaussian(rng, dim, dim))
	if err != nil {
		t.Fatal(err)
	}
	c := Cubes(make([]float64, dim), vectors)
	for i := range c.Values {
		c.Values[i] = 1 + 2*rng.Float64()
	}
	return c
}

func sketchOf(t *testing.T, c Terms, length int, seed uint64) *sketch.Symmetric {
	t.Helper()
	plan, err := sketch.NewPlan(sketch.Shape{Dim: c.Factors[0].RawMatrix().Cols, Count: 4, Length: length, Seed: seed}, 0)
	if err != nil {
		t.Fatal(err)
	}
	s := plan.NewSymmetric()
	s.AddCubes(c.Values, c.Factors[0])
	return s
}

func checkFound(t *testing.T, got, want Terms) {
	t.Helper()
	var cos mat.Dense
	cos.Mul(want.Factors[0], got.Factors[0].T())
	for i, value := range want.Values {
		j := floats.MaxIdx(cos.RawRowView(i))
		if cos.At(i, j) < 0.99 || math.Abs(got.Values[j]/value-1) > 0.1 {
			t.Fatalf("component %d of %d: cosine %.3f, value %.2f for %.2f", i, len(want.Values), cos.At(i, j), got.Values[j], value)
		}
	}
}

func TestOrthogonalFindsPlantedComponents(t *testing.T) {
	for _, size := range [][2]int{{1, 256}, {2, 256}, {5, 256}, {18, 256}, {50, 2048}} {
		for seed := range uint64(8) {
			want := planted(t, rand.New(rand.NewPCG(seed, 1)), size[0])
			got, err := Orthogonal(t.Context(), Symmetric(sketchOf(t, want, size[1], seed)), Options{Seed: seed})
			if err != nil || got.Iterations >= maxIterations || got.Residual > 0.05 {
				t.Fatalf("%v, seed %d: %d iterations, residual %.3f, %v", size, seed, got.Iterations, got.Residual, err)
			}
			checkFound(t, got.Terms, want)
		}
	}
}

func TestWarmStartThroughAWhitening(t *testing.T) {
	const dim = 30
	rng := rand.New(rand.NewPCG(2, 2))
	want, whiten := planted(t, rng, dim), matrix.ScaleColumns(planted(t, rng, dim).Factors[0], planted(t, rng, dim).Values, 0.3)
	var unwhiten, skewed mat.Dense
	if err := unwhiten.Inverse(whiten); err != nil {
		t.Fatal(err)
	}
	skewed.Mul(want.Factors[0], &unwhiten)
	s := sketchOf(t, Cubes(want.Values, &skewed), 1024, 3)
	cold, err := Orthogonal(t.Context(), Symmetric(s), Options{Whiten: whiten})
	if err != nil {
		t.Fatal(err)
	}
	checkFound(t, cold.Terms, want)
	for _, kept := range []int{dim, dim - 5} {
		start := new(Cubes(cold.Values[:kept], mat.DenseCopyOf(cold.Factors[0].Slice(0, kept, 0, dim))))
		warm, err := Orthogonal(t.Context(), Symmetric(s), Options{Whiten: whiten, Start: start})
		if err != nil || warm.Iterations >= cold.Iterations || kept == dim && warm.Iterations > cold.Iterations/4 {
			t.Fatalf("from %d components: %d iterations, cold %d (%v)", kept, warm.Iterations, cold.Iterations, err)
		}
		checkFound(t, warm.Terms, want)
	}
}

func TestOrthogonalRefusesBadInput(t *testing.T) {
	s := sketchOf(t, planted(t, rand.New(rand.NewPCG(3, 3)), 3), 256, 1)
	for name, opts := range map[string]Options{
		"singular whitening": {Whiten: mat.NewDense(3, 3, nil)},
		"small whitening":    {Whiten: mat.NewDense(1, 1, []float64{1})},
		"narrow start":       {Start: new(Cubes([]float64{1}, mat.NewDense(1, 2, nil)))},
	} {
		if _, err := Orthogonal(t.Context(), Symmetric(s), opts); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Orthogonal(ctx, Symmetric(s), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled solve gave %v", err)
	}
	s.Scale(math.NaN())
	if _, err := Orthogonal(t.Context(), Symmetric(s), Options{}); err == nil {
		t.Error("a sketch of NaN gave no error")
	}
}
