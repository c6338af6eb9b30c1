package matrix

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestProductsAgreeWithGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	a, b, c := Gaussian(rng, 600, 37), Gaussian(rng, 37, 21), Gaussian(rng, 600, 5)
	var sparse, turned Sparse
	sparse.Reset(37)
	for i := range 600 {
		for j := range 37 {
			if rng.IntN(9) > 0 {
				a.Set(i, j, 0)
				continue
			}
			sparse.Add(int32(j), float32(a.At(i, j)))
		}
		sparse.EndRow()
	}
	places := make([]int32, len(sparse.IDs))
	turned.Transpose(&sparse, places)
	for e, place := range places {
		if turned.Values[place] != sparse.Values[e] {
			t.Fatalf("entry %d is not at its place", e)
		}
	}
	var ab, ac mat.Dense
	ab.Mul(a, b)
	ac.Mul(a.T(), c)
	var sparseAB, sparseAC Dense
	sparseAB.MulSparse(3, &sparse, From(b))
	sparseAC.MulSparse(3, &turned, From(c))
	for name, pair := range map[string][2]*mat.Dense{
		"dense": {Product(3, a, b), &ab}, "gram": {Gram(3, From(a), From(c)), &ac},
		"sparse": {sparseAB.Wide(), &ab}, "transposed": {sparseAC.Wide(), &ac},
	} {
		if !mat.EqualApprox(pair[0], pair[1], 1e-4) {
			t.Errorf("the %s product differs", name)
		}
	}
}

// The shapes lie on both sides of each size at which the products split their work.
func TestDenseProductsOfAnyShape(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, shape := range [][3]int{{1, 1, 1}, {3, 17, 2}, {4, 16, 16}, {385, 65, 15}, {1200, 33, 200}, {9, 530, 275}} {
		a, b, c := Gaussian(rng, shape[0], shape[1]), Gaussian(rng, shape[1], shape[2]), Gaussian(rng, shape[0], shape[2])
		var ab, ac, aa mat.Dense
		ab.Mul(a, b)
		ac.Mul(a.T(), c)
		aa.Mul(a.T(), a)
		narrow := From(a)
		if !mat.EqualApprox(Product(2, a, b), &ab, 1e-4) || !mat.EqualApprox(Gram(2, narrow, From(c)), &ac, 1e-4) || !mat.EqualApprox(Gram(2, narrow, narrow), &aa, 1e-4) {
			t.Errorf("a product of shape %v differs", shape)
		}
	}
}

func TestOrthonormalIsThePolarFactor(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, size := range [][2]int{{1, 1}, {5, 40}, {30, 30}} {
		a := Gaussian(rng, size[0], size[1])
		var svd mat.SVD
		svd.Factorize(a, mat.SVDThin)
		var left, right, want mat.Dense
		svd.UTo(&left)
		svd.VTo(&right)
		want.Mul(&left, right.T())
		if got, err := Orthonormal(2, a); err != nil || !mat.EqualApprox(got, &want, 1e-3) {
			t.Errorf("%v: differs from the SVD's answer (%v)", size, err)
		}
	}
	got, err := Orthonormal(1, mat.NewDense(2, 3, []float64{1, 2, 3, 0, 0, 0}))
	if err != nil || !mat.EqualApprox(Product(1, got, got.T()), mat.NewDiagDense(2, []float64{1, 1}), 1e-5) {
		t.Errorf("a zero row is not completed (%v)", err)
	}
	if _, err := Orthonormal(1, mat.NewDense(1, 1, []float64{math.NaN()})); !errors.Is(err, ErrNotFinite) {
		t.Errorf("NaN gave %v", err)
	}
}

func TestTopIgnoresLargeNegativeEigenvalues(t *testing.T) {
	for _, n := range []int{9, 200} {
		rng := rand.New(rand.NewPCG(3, 3))
		axes, _ := Orthonormal(1, Gaussian(rng, n, n))
		spectrum := make([]float64, n)
		for i := range spectrum {
			spectrum[i] = 0.1 * rng.Float64()
		}
		copy(spectrum, []float64{1, 0.8, 0.5, 0.3, -2, -1.5, -1})
		a := From(Product(1, ScaleColumns(axes, spectrum, 1), axes.T()))
		values, vectors, err := Top(t.Context(), 2, Operator{n, -2, func(dst, x *Dense) { dst.Mul(2, a, x) }}, 4, rng)
		if err != nil {
			t.Fatal(err)
		}
		for j := range 4 {
			cos := mat.Dot(vectors.Wide().ColView(j), axes.ColView(j))
			if math.Abs(values[j]-spectrum[j]) > 0.005 || math.Abs(cos) < 0.99 {
				t.Errorf("n=%d: eigenvalue %d is %.3f with cosine %.3f, want %.1f", n, j, values[j], cos, spectrum[j])
			}
		}
	}
}

// A block this large is only orthonormalised between the filters.
func TestTopOfManyEigenvalues(t *testing.T) {
	const n, want = 400, 200
	rng := rand.New(rand.NewPCG(4, 4))
	axes, _ := Orthonormal(1, Gaussian(rng, n, n))
	spectrum := make([]float64, n)
	for i := range spectrum {
		spectrum[i] = 1/math.Sqrt(float64(1+i)) - 0.05
	}
	a := From(Product(1, ScaleColumns(axes, spectrum, 1), axes.T()))
	values, vectors, err := Top(t.Context(), 2, Operator{n, -0.01, func(dst, x *Dense) { dst.Mul(2, a, x) }}, want, rng)
	if err != nil {
		t.Fatal(err)
	}
	for j := range want {
		cos := mat.Dot(vectors.Wide().ColView(j), axes.ColView(j))
		if math.Abs(values[j]-spectrum[j]) > 0.002 || j < want/4 && math.Abs(cos) < 0.99 {
			t.Errorf("eigenvalue %d is %.3f with cosine %.3f, want %.3f", j, values[j], cos, spectrum[j])
		}
	}
}
