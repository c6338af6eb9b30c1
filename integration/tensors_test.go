//go:build unix

package integration

import (
	"archive/zip"
	endian "encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/planted"
)

// decomposition and scores are the JSON of streamd decompose and streamd eval, as a user's program reads it.
type (
	decomposition struct {
		Values   []float64
		Factors  [3][][]float64
		Method   string
		Length   int `json:"sketch_length"`
		Residual float64
		Warnings []string
	}
	scores struct {
		Coverage, NPMI, Diversity float64

		Simplex    float64 `json:"simplex_nll"`
		Completion float64 `json:"completion_nll"`
	}
)

// noisyTensor returns a tensor of rank three, and the paths of its .npy and .tns files.
// The noise is given relative to its norm.
func noisyTensor(t *testing.T, dims [3]int, noise float64) (data []float64, npy, tns string) {
	rng := rand.New(rand.NewPCG(1, 1))
	f := [3]*mat.Dense{matrix.Gaussian(rng, 3, dims[0]), matrix.Gaussian(rng, 3, dims[1]), matrix.Gaussian(rng, 3, dims[2])}
	if dims[0] == dims[1] {
		f[1], f[2] = f[0], f[0]
	}
	var dense, sparse strings.Builder
	for at := range dims[0] * dims[1] * dims[2] {
		i, j, k, x := at/dims[2]/dims[1], at/dims[2]%dims[1], at%dims[2], noise*math.Sqrt(3)*rng.NormFloat64()
		for r := range 3 {
			x += f[0].At(r, i) * f[1].At(r, j) * f[2].At(r, k)
		}
		data = append(data, 1e40*x) // The values are too large for float32.
		fmt.Fprintln(&sparse, i+1, j+1, k+1, data[at])
	}
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d, %d), }\n", dims[0], dims[1], dims[2])
	dense.WriteString("\x93NUMPY\x01\x00" + string([]byte{byte(len(header)), 0}) + header)
	check(t, endian.Write(&dense, endian.LittleEndian, data))
	return data, writeFile(t, "t.npy", dense.String()), writeFile(t, "t.tns", sparse.String())
}

func TestDecompose(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		dims   [3]int
		noise  float64
		method string
	}{{[3]int{20, 20, 20}, 0, "residual"}, {[3]int{20, 20, 20}, 0.1, "als"}, {[3]int{7, 30, 12}, 0.1, "als"}} {
		data, npy, tns := noisyTensor(t, c.dims, c.noise)
		for _, path := range []string{npy, tns} {
			r, left := decode[decomposition](t, streamd(t, 0, "decompose", path, "--rank", "3", "--out", "-")), make([]float64, len(data))
			for at, x := range data {
				for i, value := range r.Values {
					x -= value * r.Factors[0][i][at/c.dims[2]/c.dims[1]] * r.Factors[1][i][at/c.dims[2]%c.dims[1]] * r.Factors[2][i][at%c.dims[2]]
				}
				left[at] = x
			}
			if off := floats.Norm(left, 2) / floats.Norm(data, 2); off > 1.5*c.noise+0.01 || math.Abs(r.Residual-off) > 0.1*off+1e-3 || r.Method != c.method {
				t.Errorf("%v: %s leaves %.3f, and says %.3f", c, r.Method, off, r.Residual)
			}
		}
	}
	_, npy, _ := noisyTensor(t, [3]int{30, 60, 40}, 1)
	out := filepath.Join(t.TempDir(), "r.npz")
	contains(t, streamd(t, 0, "decompose", npy, "--rank", "3", "--sketches", "1", "--sketch-length", "256", "--out", out), "too small to trust", "residual")
	archive := must(zip.OpenReader(out))
	defer archive.Close()
	if b := archive.File[2]; b.Name != "B.npy" || b.UncompressedSize64 != 128+3*60*8 {
		t.Errorf("the archive has %s of %d bytes", b.Name, b.UncompressedSize64)
	}
	contains(t, streamd(t, 1, "decompose", npy, "--rank", "3", "--method", "power"), "needs a symmetric tensor")
	contains(t, streamd(t, 2, "decompose", npy), "--rank")
}

func TestEvalPrefersTheRightNumberOfTopics(t *testing.T) {
	t.Parallel()
	lines := strings.SplitAfter(corpus(planted.Everyday(), 3000), "\n")
	train, held := writeFile(t, "train", strings.Join(lines[500:], "")), writeFile(t, "held", strings.Join(lines[:500], ""))
	score := func(args ...string) scores {
		path, _ := fitted(t, append(args, train)...)
		return decode[scores](t, stdout(t, "eval", path, held, "--json"))
	}
	right, few := score("--topics", "8", "--tensor", "exact", "--refine", "gibbs", "--alpha0", "0.5"), score("--topics", "3")
	if right.Completion > few.Completion-0.3 || right.Simplex > few.Simplex-0.3 || right.NPMI <= few.NPMI || right.Diversity != 1 || right.Coverage != 1 {
		t.Errorf("8 topics score %+v, and 3 score %+v", right, few)
	}
	contains(t, streamd(t, 1, "eval", held, held), "want a model")
}
