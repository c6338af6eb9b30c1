package kernel

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/dsp/fourier"
)

// guarded returns n random floats with NaNs on both sides. A stray read puts a NaN in the
// result, and the NaNs are checked afterwards to catch a stray write.
func guarded(t *testing.T, rng *rand.Rand, n int) []float32 {
	const guard = 64
	buf := make([]float32, n+2*guard)
	for i := range buf {
		buf[i] = float32(math.NaN())
	}
	inner := buf[guard : guard+n : guard+n]
	for i := range inner {
		inner[i] = float32(rng.NormFloat64())
	}
	t.Cleanup(func() {
		for i := range guard {
			if !math.IsNaN(float64(buf[i])) || !math.IsNaN(float64(buf[guard+n+i])) {
				t.Fatal("a kernel wrote outside its buffer")
			}
		}
	})
	return inner
}

func lane(tile []float32, lanes, l int) []complex128 {
	out := make([]complex128, len(tile)/(2*lanes))
	for c := range out {
		out[c] = complex(float64(tile[2*lanes*c+l]), float64(tile[2*lanes*c+lanes+l]))
	}
	return out
}

func near(t *testing.T, what string, got, want complex128, scale float64) {
	t.Helper()
	if !(cmplx.Abs(got-want) <= 2e-5*(scale+cmplx.Abs(want))) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func TestFFTAgreesWithGonum(t *testing.T) {
	for _, set := range Available {
		for _, size := range [][2]int{{16, 1}, {16, 37}, {64, 100}, {256, 5}, {1024, 300}} {
			t.Run(fmt.Sprint(set.Name, size), func(t *testing.T) { checkFFT(t, set, size[0], size[1]) })
		}
	}
}

func checkFFT(t *testing.T, set *Set, points, k int) {
	rng, fft, oracle := rand.New(rand.NewPCG(1, uint64(k))), set.NewFFT(points), fourier.NewCmplxFFT(points)
	tile := func() []float32 { return guarded(t, rng, fft.Size()) }
	turns, at := guarded(t, rng, k*2*set.Lanes), make([]int, k)
	for i := range at {
		at[i] = rng.IntN(points)
	}
	sparse := fft.NewSparse(fft.NewLayout(at), func(i, l int) complex128 { return lane(turns, set.Lanes, l)[i] })
	in := &Sparse{sparse.Layout, guarded(t, rng, len(sparse.phases))}
	copy(in.phases, sparse.phases)
	x, y, f, g, start, cubes, products := guarded(t, rng, k), guarded(t, rng, k), tile(), tile(), tile(), tile(), tile()
	copy(cubes, start)
	copy(products, start)
	wantY, limit, size := make([]float64, k), 2*float64(k), math.Sqrt(float64(k))
	for i := range y {
		wantY[i] = float64(y[i])
	}
	fft.Transform(f, in, x)
	fft.AddCube(cubes, tile(), in, x)
	fft.AddProduct(products, f, g)
	fft.Correlate(y, tile(), in, f, g, float32(limit))
	read, wantRead, plus := guarded(t, rng, k), make([]float64, k), tile()
	clear(read)
	fft.Read(read, tile(), in, f, g)
	copy(plus, f)
	fft.Multiply(plus, g)
	fft.Add(plus, start)

	for l := range set.Lanes {
		of := func(tile []float32) []complex128 { return lane(tile, set.Lanes, l) }
		dense, phases := make([]complex128, points), of(turns)
		for i, point := range at {
			dense[point] += complex(float64(x[i]), 0) * phases[i]
		}
		gotF, gotCubes, gotProducts, before, other := of(f), of(cubes), of(products), of(start), of(g)
		gotPlus := of(plus)
		for j, want := range oracle.Coefficients(nil, dense) {
			near(t, "transform", gotF[j], want, size)
			near(t, "cube", gotCubes[j], before[j]+want*want*want, size*size*size)
			near(t, "product", gotProducts[j], before[j]+want*want*other[j], size*size)
			near(t, "multiple", gotPlus[j], before[j]+want*other[j], size)
			clipped := want * want * complex(min(1, limit/cmplx.Abs(want*want)), 0)
			for i, point := range at {
				unit := phases[i] * cmplx.Rect(1, -2*math.Pi*float64(point*j%points)/float64(points))
				wantY[i] += real(clipped * cmplx.Conj(other[j]) * unit)
				wantRead[i] += real(want * other[j] * unit)
			}
		}
	}
	for i := range y {
		near(t, "read", complex(float64(read[i]), 0), complex(wantRead[i], 0), size*math.Sqrt(float64(fft.Size())))
		near(t, "correlation", complex(float64(y[i]), 0), complex(wantY[i], 0), limit*math.Sqrt(float64(fft.Size())))
	}
}

func TestRowsAgreeWithGonum(t *testing.T) {
	vector := func(x []float32) blas32.Vector { return blas32.Vector{N: len(x), Inc: 1, Data: x} }
	for _, set := range Available {
		t.Run(set.Name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(2, 2))
			for stride := line; stride <= 16*line; stride += line {
				for count := range 10 {
					table, ids := guarded(t, rng, 7*stride), make([]int32, count)
					for i := range ids {
						ids[i] = rng.Int32N(7)
					}
					coef, v, sum, dots := guarded(t, rng, count), guarded(t, rng, stride), guarded(t, rng, stride), guarded(t, rng, count)
					set.Combine(sum, table, ids, coef)
					set.Dots(dots, table, ids, v)
					want := make([]float32, stride)
					for i, id := range ids {
						row := vector(table[int(id)*stride:][:stride])
						blas32.Axpy(coef[i], row, vector(want))
						near(t, "dot", complex(float64(dots[i]), 0), complex(blas32.DDot(row, vector(v)), 0), 10)
					}
					quotients := guarded(t, rng, stride)
					copy(quotients, v)
					set.Divide(quotients, table)
					products := guarded(t, rng, stride)
					set.MulAdd(products, v, table, sum)
					scaled, wide := guarded(t, rng, stride), slices.Repeat([]float64{1e9}, stride)
					copy(scaled, sum)
					set.AddScaled(scaled, v, -3)
					set.AddWide(wide[:stride-count], v)
					added := append(slices.Clone(v[:stride-count]), make([]float32, count)...)
					for j := range want {
						near(t, "wide sum", complex(wide[j]-1e9, 0), complex(float64(added[j]), 0), 1)
						near(t, "scaled sum", complex(float64(scaled[j]), 0), complex(float64(sum[j]-3*v[j]), 0), 1)
						near(t, "product", complex(float64(products[j]), 0), complex(float64(v[j]*table[j]+sum[j]), 0), 1)
						near(t, "quotient", complex(float64(quotients[j]*v[j]), 0), complex(float64(table[j]), 0), 0)
						near(t, "combination", complex(float64(sum[j]), 0), complex(float64(want[j]), 0), 1)
					}
				}
			}
			set.Dots(nil, nil, nil, make([]float32, line))
		})
	}
}

func TestBlockAgreesWithGonum(t *testing.T) {
	const stride = 3 * PanelCols
	for _, set := range Available {
		rng := rand.New(rand.NewPCG(3, 3))
		for depth := 1; depth < 40; depth += 3 {
			panel, a := guarded(t, rng, depth*PanelCols), guarded(t, rng, depth*BlockRows)
			for turn, left := range map[blas.Transpose]blas32.General{
				blas.NoTrans: {Rows: BlockRows, Cols: depth, Stride: depth, Data: a},
				blas.Trans:   {Rows: depth, Cols: BlockRows, Stride: BlockRows, Data: a},
			} {
				got := guarded(t, rng, (BlockRows-1)*stride+PanelCols)
				want := blas32.General{Rows: BlockRows, Cols: PanelCols, Stride: stride, Data: slices.Clone(got)}
				blas32.Gemm(turn, blas.NoTrans, 1, left, blas32.General{Rows: depth, Cols: PanelCols, Stride: PanelCols, Data: panel}, 0, want)
				if turn == blas.Trans {
					set.Block(got, stride, a, 1, BlockRows, panel)
				} else {
					set.Block(got, stride, a, depth, 1, panel)
				}
				for i, x := range got {
					near(t, set.Name, complex(float64(x), 0), complex(float64(want.Data[i]), 0), 1)
				}
			}
		}
	}
}
