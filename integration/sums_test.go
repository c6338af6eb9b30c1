//go:build unix

package integration

import (
	endian "encoding/binary"
	"os"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/sketch"
	"github.com/streamd/streamd/snapshot"
)

// sums reads the whitening basis and the moment sums of a folder's newest snapshot.
// It follows docs/snapshots.md, and does not use the engine's own decoder.
func sums(t *testing.T, dir string) (basis []float32, parts [4][]float64) {
	data := must(os.ReadFile(must(snapshot.List(dir))[0].Path))
	r := wire.NewReader(data[16+endian.LittleEndian.Uint32(data[12:]):])
	// A layout has a letter for each field: u for an integer, f for a float and s for a string.
	skip := func(layout string) {
		for _, kind := range layout {
			map[rune]func(){'u': func() { r.Uint() }, 'f': func() { r.Float64() }, 's': func() { r.Bytes() }}[kind]()
		}
	}
	list := func(layout string) int {
		n := r.Len(1)
		for range n {
			skip(layout)
		}
		return n
	}
	skip("u" + "uuuuuuuufuuufuu" + "uu" + "f")
	list("uuffus")
	list("uuffus")
	skip("f")
	list("uuffus")
	skip("uuu")
	if blocks := r.Uint(); blocks != 1 {
		t.Fatalf("the basis has %d blocks, want one for so few topics", blocks)
	}
	shape := sketch.Shape{Dim: r.Len(1), Count: r.Len(1), Length: r.Len(1), Seed: r.Uint()}
	dim := shape.Dim
	skip("uuu")
	words := list("s")
	list("uu")
	basis = make([]float32, words*dim)
	r.Float32s(basis)
	for i, n := range []int{1, words, words * dim} {
		parts[i] = make([]float64, n)
		r.Float64s(parts[i])
	}
	third := must(sketch.NewPlan(shape, 1)).NewSymmetric()
	third.SetSpectrum(r.Complex128s(shape.Count * shape.Length))
	// Part of the diagonal correction may be stored separately, depending on when the solves ran. Add it in.
	separate := r.Bool()
	if separate {
		skip("f")
		diagonal, u, v := make([]float32, len(basis)), mat.NewDense(words, dim, nil), mat.NewDense(words, dim, nil)
		r.Float32s(diagonal)
		matrix.Widen(u.RawMatrix().Data, basis)
		matrix.Widen(v.RawMatrix().Data, diagonal)
		third.AddProducts(u, v)
	}
	for _, z := range third.Spectrum() {
		parts[3] = append(parts[3], real(z), imag(z))
	}
	check(t, r.Err())
	return basis, parts
}
