// Package decompose sketches a tensor file in one pass, chooses a solver, and warns if the
// sketch was too small. It must not know about text, topics or flags.
package decompose

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/cmd/streamd/internal/tensorfile"
	"github.com/streamd/streamd/sketch/cp"
)

const (
	// A component is doubtful if the predicted squared error of its unit vector exceeds
	// maxVectorError. A lower value warns sooner, also of results that are good enough.
	maxVectorError = 0.05
	// exactFit is the relative residual up to which no component is doubted, since the fit is evidently good.
	exactFit = 0.01
	// A relative residual above worseThanZero is worse than that of an empty model, beyond sketch noise.
	worseThanZero = 1.02
	// The solver has overfitted if the held-out residual exceeds its own by this factor, plus this
	// margin. Smaller values catch milder cases, and raise more false alarms.
	overfitFactor, overfitMargin = 1.2, 0.05
	// tinyNorm prevents a division by zero.
	tinyNorm = 1e-30
)

// Method names a solver.
type Method string

// The methods. Auto is Residual for a symmetric tensor, and else ALS.
const (
	Auto     Method = "auto"
	Residual Method = "residual"
	Power    Method = "power"
	ALS      Method = "als"
	PlainALS Method = "plain-als"
)

var solvers = map[Method]cp.Solver{Residual: cp.Residual, Power: cp.Power, ALS: cp.ALS, PlainALS: cp.PlainALS}

// Valid says whether m is one of the methods.
func (m Method) Valid() bool { return m == Auto || solvers[m] != nil }

// Options configures a decomposition. If Count or Length is zero, a value is chosen to suit the tensor.
type Options struct {
	cp.Options
	Method        Method
	Count, Length int
	MaxMemory     float64 // in GiB; a tensor that needs more is refused. Zero means all that the process can have
}

// Result is a decomposition.
type Result struct {
	Values  []float64      `json:"values"`
	Factors [3][][]float64 `json:"factors"`

	Shape    [3]int   `json:"shape"`
	Method   Method   `json:"method"`
	Sketches int      `json:"sketches"`
	Length   int      `json:"sketch_length"`
	Residual float64  `json:"residual"` // ‖T − model‖ / ‖T‖, from sketches that the solver never saw
	Warnings []string `json:"warnings,omitempty"`
}

// Sketched holds the sketches of a tensor that has been read.
type Sketched struct{ scan *scan }

// Read sketches a tensor.
func Read(src io.Reader, o Options) (Sketched, error) {
	stoppable := &stoppableReader{Reader: src}
	f, err := tensorfile.Open(stoppable)
	if err != nil {
		return Sketched{}, err
	}
	if err := checkShape(o.Method, f.Dims()); err != nil {
		return Sketched{}, err
	}
	s := newScan(o, f.Dims())
	err = s.read(f, stoppable)
	if err == nil {
		err = checkShape(o.Method, s.shape)
	}
	if err == nil {
		s.Length, err = s.chooseLength()
	}
	return Sketched{s}, err
}

func checkShape(m Method, dims [3]int) error {
	if (m == Power || m == Residual) && !cubical(dims) {
		return fmt.Errorf("the shape is %v, and --method %s needs a symmetric tensor: use als", dims, m)
	}
	return nil
}

// Solve decomposes the tensor, and estimates the residual from held-out sketches.
func (t Sketched) Solve(ctx context.Context) (*Result, error) {
	s := t.scan
	r := &Result{Shape: s.shape, Method: s.Method, Sketches: s.Count, Length: s.Length}
	if sides := slices.Sorted(slices.Values(s.shape[:])); s.Rank > sides[0]*sides[1] {
		return nil, fmt.Errorf("--rank %d is more than a tensor of shape %v can have, which is %d", s.Rank, s.shape, sides[0]*sides[1])
	}
	if r.Method == Auto {
		r.Method = map[bool]Method{true: Residual, false: ALS}[s.isSymmetric()]
	}
	tensor, err := t.tensor(r)
	if err != nil {
		return nil, err
	}
	found, err := solvers[r.Method](ctx, tensor, s.Options.Options)
	if err != nil {
		return nil, err
	}
	check, err := s.newAsymmetric(s.check, checkCount, checkLength, ^s.Seed)
	if err != nil {
		return nil, err
	}
	r.Residual = cp.Asymmetric(check).Minus(found.Terms).Norm() / max(check.Norm(), tinyNorm)
	r.warnOfNoise(found, slices.Max(s.dims[:]))
	r.Values = floats.ScaleTo(make([]float64, s.Rank), math.Sqrt(s.squares), found.Values)
	for side, f := range found.Factors {
		for i := range s.Rank {
			r.Factors[side] = append(r.Factors[side], s.kept.expand(side, s.shape[side], mat.Row(nil, i, f)))
		}
	}
	return r, nil
}

func (t Sketched) tensor(r *Result) (cp.Tensor, error) {
	s := t.scan
	if r.Method == ALS || r.Method == PlainALS {
		a, err := s.newAsymmetric(s.asymmetric, s.Count, s.Length, s.Seed)
		return cp.Asymmetric(a), err
	}
	if !s.isSymmetric() {
		r.Warnings = append(r.Warnings, "the tensor is not symmetric, so its symmetric part was decomposed; --method als takes it as it is")
	}
	sym, err := s.newSymmetric()
	return cp.Symmetric(sym), err
}

// warnOfNoise warns of components that sketch noise may have distorted. The noise is
// proportional to the residual, or for the paper's two methods to the whole tensor.
func (r *Result) warnOfNoise(found cp.Result, longestSide int) {
	noise := r.Residual * r.Residual
	if r.Method == Power || r.Method == PlainALS {
		noise = max(noise, 1)
	}
	// A component's squared error is about this noise divided by the square of its value.
	noise *= float64(longestSide) / float64(r.Sketches*r.Length)
	doubtful := 0
	for _, value := range found.Values {
		if noise > maxVectorError*value*value && r.Residual > exactFit {
			doubtful++
		}
	}
	if doubtful > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the sketch is too small to trust the last %d of the %d components: raise --sketch-length (%d) or --sketches (%d), or lower --rank",
			doubtful, len(found.Values), r.Length, r.Sketches))
	} else if r.Residual > worseThanZero || r.Residual > overfitFactor*found.Residual+overfitMargin && len(r.Warnings) == 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the sketch is too small to trust: the result fits its noise, and not the tensor; raise --sketch-length (%d)", r.Length))
	}
}

// WriteNPZ writes the arrays values, A, B and C, with a component in each row.
func (r *Result) WriteNPZ(w io.Writer) error {
	arrays := []tensorfile.Array{{Name: "values", Shape: []int{len(r.Values)}, Data: r.Values}}
	for side, name := range []string{"A", "B", "C"} {
		arrays = append(arrays, tensorfile.Array{Name: name, Shape: []int{len(r.Values), r.Shape[side]}, Data: slices.Concat(r.Factors[side]...)})
	}
	return tensorfile.WriteNPZ(w, arrays...)
}
