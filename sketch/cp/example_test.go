package cp_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/sketch"
	"github.com/streamd/streamd/sketch/cp"
)

func ExampleResidual() {
	plan, err := sketch.NewPlan(sketch.Shape{Dim: 4, Count: 5, Length: 1024}, 0)
	if err != nil {
		log.Fatal(err)
	}
	s := plan.NewSymmetric()
	s.AddCubes([]float64{2, 5}, mat.NewDense(2, 4, []float64{0.5, 0.5, 0.5, 0.5, 0.5, -0.5, 0.5, -0.5}))

	result, err := cp.Residual(context.Background(), cp.Symmetric(s), cp.Options{Rank: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f %.2f\n", result.Values, result.Factors[0].RawRowView(0))
	// Output: [5.00 2.00] [0.50 -0.50 0.50 -0.50]
}

func ExamplePower() {
	data := []float32{3, 0, 0, 0, 0, 0, 0, 1} // a 2×2×2 tensor with 3 and 1 on its diagonal
	result, err := cp.Power(context.Background(), cp.Exact([3]int{2, 2, 2}, data, 0), cp.Options{Rank: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", result.Values)
	// Output: [3.00 1.00]
}

func ExampleALS() {
	// A sparse tensor goes in entry by entry.
	entries, err := sketch.NewEntries(false, 5, 1024, 1, 0)
	if err != nil {
		log.Fatal(err)
	}
	entries.Add(0, 3, 40, 6)
	entries.Add(0, 3, 41, 8)
	entries.Add(1, 0, 7, 4)
	a, err := sketch.NewAsymmetric(sketch.AsymmetricShape{Dims: [3]int{2, 4, 50}, Count: 5, Length: 1024, Seed: 1}, 0)
	if err != nil {
		log.Fatal(err)
	}
	a.AddEntries(entries)

	result, err := cp.ALS(context.Background(), cp.Asymmetric(a), cp.Options{Rank: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f, and entry 0,3,41 is %.1f\n", result.Values, a.At(0, 3, 41))
	// Output: [10.0 4.0], and entry 0,3,41 is 8.0
}
