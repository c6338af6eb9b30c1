package cp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/matrix"
	"github.com/streamd/streamd/sketch"
)

func planted(t *testing.T, rng *rand.Rand, dim int) Components {
	t.Helper()
	vectors, err := matrix.Orthonormal(1, matrix.Gaussian(rng, dim, dim))
	if err != nil {
		t.Fatal(err)
	}
	c := Components{make([]float64, dim), vectors}
	for i := range c.Values {
		c.Values[i] = 1 + 2*rng.Float64()
	}
	return c
}

func sketchOf(t *testing.T, c Components, length int, seed uint64) *sketch.Symmetric {
	t.Helper()
	plan, err := sketch.NewPlan(sketch.Shape{Dim: c.Vectors.RawMatrix().Cols, Count: 4, Length: length, Seed: seed}, 0)
	if err != nil {
		t.Fatal(err)
	}
	s := plan.NewSymmetric()
	s.AddCubes(c.Values, c.Vectors)
	return s
}

func checkFound(t *testing.T, got, want Components) {
	t.Helper()
	var cos mat.Dense
	cos.Mul(want.Vectors, got.Vectors.T())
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
			got, err := Orthogonal(t.Context(), sketchOf(t, want, size[1], seed), OrthogonalOptions{Seed: seed})
			if err != nil || !got.Converged || got.Residual > 0.05 {
				t.Fatalf("%v, seed %d: converged %v, residual %.3f, %v", size, seed, got.Converged, got.Residual, err)
			}
			checkFound(t, got.Components, want)
		}
	}
}

func TestWarmStartThroughAWhitening(t *testing.T) {
	const dim = 30
	rng := rand.New(rand.NewPCG(2, 2))
	want, whiten := planted(t, rng, dim), matrix.ScaleColumns(planted(t, rng, dim).Vectors, planted(t, rng, dim).Values, 0.3)
	var unwhiten, skewed mat.Dense
	if err := unwhiten.Inverse(whiten); err != nil {
		t.Fatal(err)
	}
	skewed.Mul(want.Vectors, &unwhiten)
	s := sketchOf(t, Components{want.Values, &skewed}, 1024, 3)
	cold, err := Orthogonal(t.Context(), s, OrthogonalOptions{Whiten: whiten})
	if err != nil {
		t.Fatal(err)
	}
	checkFound(t, cold.Components, want)
	for _, kept := range []int{dim, dim - 5} {
		start := &Components{cold.Values[:kept], mat.DenseCopyOf(cold.Vectors.Slice(0, kept, 0, dim))}
		warm, err := Orthogonal(t.Context(), s, OrthogonalOptions{Whiten: whiten, Start: start})
		if err != nil || warm.Iterations >= cold.Iterations || kept == dim && warm.Iterations > cold.Iterations/4 {
			t.Fatalf("from %d components: %d iterations, cold %d (%v)", kept, warm.Iterations, cold.Iterations, err)
		}
		checkFound(t, warm.Components, want)
	}
}

func TestOrthogonalRefusesBadInput(t *testing.T) {
	s := sketchOf(t, planted(t, rand.New(rand.NewPCG(3, 3)), 3), 256, 1)
	for name, opts := range map[string]OrthogonalOptions{
		"singular whitening": {Whiten: mat.NewDense(3, 3, nil)},
		"small whitening":    {Whiten: mat.NewDense(1, 1, []float64{1})},
		"narrow start":       {Start: &Components{[]float64{1}, mat.NewDense(1, 2, nil)}},
	} {
		if _, err := Orthogonal(t.Context(), s, opts); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Orthogonal(ctx, s, OrthogonalOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled solve gave %v", err)
	}
	s.Scale(math.NaN())
	if _, err := Orthogonal(t.Context(), s, OrthogonalOptions{}); err == nil {
		t.Error("a sketch of NaN gave no error")
	}
}
