package cp

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/num/par"
)

// Exact returns a dense tensor, whose entry i, j, k is data[(i·dims[1]+j)·dims[2]+k],
// without copying it. It runs on so many workers, or on all cores for zero.
// It panics if the length of data does not fit.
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

func (t exact) Minus(terms Terms) Tensor { return lessened{Tensor: t}.Minus(terms) }

// Contract does all rows in one pass over the data, a block of v at a time so that it stays in the first cache.
func (t exact) Contract(side int, u, v *mat.Dense) *mat.Dense {
	first, second := others(side)
	rows, strides := u.RawMatrix().Rows, [3]int{t.dims[1] * t.dims[2], t.dims[2], 1}
	checked := [2]*mat.Dense{u, v}
	for i, dim := range []int{t.dims[first], t.dims[second]} {
		if r, c := checked[i].Dims(); r != rows || c != dim {
			panic(mat.ErrShape)
		}
	}
	us, vs, ids := matrix.From(u.T()), matrix.From(v.T()), matrix.Iota(t.dims[second])
	block, out := max(64, 6000/vs.Stride), mat.NewDense(rows, t.dims[side], nil)
	t.workers.For(t.dims[side], 4, func(_, lo, hi int) {
		sum, gathered := make([]float32, vs.Stride), make([]float32, block)
		for i := lo; i < hi; i++ {
			total := make([]float32, rows)
			for part := range slices.Chunk(ids, block) {
				for j := range t.dims[first] {
					fibre := t.data[i*strides[side]+j*strides[first]+int(part[0])*strides[second]:]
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
