package cp

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

const (
	// Contract works on blocks of about blockFloats values, which fit in the L1 cache. A block has
	// at least minBlockRows rows, so that each kernel call is worth its overhead.
	blockFloats, minBlockRows = 6000, 64
	// slicesPerTask is how many slices of the tensor a worker takes at once. More slices save
	// allocations, and balance the load less evenly.
	slicesPerTask = 4
)

// Exact wraps a dense tensor without copying it. Entry i, j, k is
// data[(i·dims[1]+j)·dims[2]+k]. Contractions use the given number of workers, or all cores if
// that is zero. Exact panics if the length of data does not match dims.
func Exact(dims [3]int, data []float32, workers int) Tensor {
	if min(dims[0], dims[1], dims[2]) < 1 || len(data) != dims[0]*dims[1]*dims[2] {
		panic(mat.ErrShape)
	}
	return exact{dims: dims, data: data, workers: par.Workers(workers), squares: sync.OnceValue(func() (sum float64) {
		for _, x := range data {
			sum += float64(x) * float64(x)
		}
		return sum
	})}
}

type exact struct {
	dims    [3]int
	data    []float32
	workers par.Workers
	squares func() float64
}

func (t exact) Dims() [3]int { return t.dims }

func (t exact) Norm() float64 { return math.Sqrt(t.squares()) }

func (t exact) Minus(terms Terms) Tensor { return deflated{Tensor: t}.Minus(terms) }

// Contract handles all rows in one pass over the data. It takes v in blocks that fit in the cache.
func (t exact) Contract(mode int, u, v *mat.Dense) *mat.Dense {
	first, second := otherModes(mode)
	rows, strides := u.RawMatrix().Rows, [3]int{t.dims[1] * t.dims[2], t.dims[2], 1}
	checked := [2]*mat.Dense{u, v}
	for i, dim := range []int{t.dims[first], t.dims[second]} {
		if r, c := checked[i].Dims(); r != rows || c != dim {
			panic(mat.ErrShape)
		}
	}
	us, vs, ids := matrix.From(u.T()), matrix.From(v.T()), matrix.Iota(t.dims[second])
	block, out := max(minBlockRows, blockFloats/vs.Stride), mat.NewDense(rows, t.dims[mode], nil)
	t.workers.For(t.dims[mode], slicesPerTask, func(_, lo, hi int) {
		sum, gathered := make([]float32, vs.Stride), make([]float32, block)
		for i := lo; i < hi; i++ {
			total := make([]float32, rows)
			for part := range slices.Chunk(ids, block) {
				for j := range t.dims[first] {
					fibre := t.data[i*strides[mode]+j*strides[first]+int(part[0])*strides[second]:]
					if strides[second] > 1 {
						for k := range part {
							gathered[k] = fibre[k*strides[second]]
						}
						fibre = gathered
					}
					vs.Combine(sum, part, fibre)
					for r, x := range us.Row(j) {
						total[r] += x * sum[r]
					}
				}
			}
			for r, x := range total {
				out.Set(r, i, float64(x))
			}
		}
	})
	return out
}
