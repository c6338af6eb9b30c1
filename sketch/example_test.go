package sketch_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/sketch"
)

func ExampleSymmetric() {
	plan, err := sketch.NewPlan(sketch.Shape{Dim: 3, Count: 5, Length: 1024, Seed: 1}, 0)
	if err != nil {
		log.Fatal(err)
	}
	u := mat.NewDense(1, 3, []float64{1, 2, 3})
	s := plan.NewSymmetric()
	s.AddCubes([]float64{0.5}, u) // T = ½·u⊗u⊗u

	x, out := mat.NewDense(1, 3, []float64{0, 1, 0}), mat.NewDense(1, 3, nil)
	s.Contract(out, x, x)
	fmt.Printf("T[0,1,2] = %.1f, T(I,x,x) = %.1f, T(x,x,x) = %.1f\n", s.At(0, 1, 2), out.RawRowView(0), s.Cubic(x)[0])
	// Output: T[0,1,2] = 3.0, T(I,x,x) = [2.0 4.0 6.0], T(x,x,x) = 4.0
}
