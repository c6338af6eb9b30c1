package sketch

import (
	"bytes"
	"fmt"
	"math"

	"github.com/streamd/streamd/internal/base/wire"
)

// The binary form is a tag, then as varints the three dimensions, the count, the
// length and the seed, and then the Spectrum as pairs of little-endian float64.
const symmetricTag, asymmetricTag = "symmetric sketch 1", "asymmetric sketch 1"

func (s *spectra) marshal(tag string, shape AsymmetricShape) ([]byte, error) {
	var b bytes.Buffer
	w := wire.NewWriter(&b)
	w.String(tag)
	for _, n := range append(shape.Dims[:], shape.Count, shape.Length) {
		w.Int(n)
	}
	w.Uint(shape.Seed)
	w.Complex128s(s.Spectrum())
	err := w.Flush()
	return b.Bytes(), err
}

func unmarshal(data []byte, tag string) (shape AsymmetricShape, spectrum []complex128, err error) {
	r := wire.NewReader(data)
	r.Check(r.String() == tag, "it is not tagged "+tag)
	for _, n := range []*int{&shape.Dims[0], &shape.Dims[1], &shape.Dims[2], &shape.Count, &shape.Length} {
		*n = r.Int(math.MaxInt32)
	}
	shape.Seed = r.Uint()
	r.Fail(shape.withDim(shape.Dims[0]).Check())
	spectrum = r.Complex128s(shape.Count * shape.Length)
	if err := r.Close(); err != nil {
		return shape, nil, fmt.Errorf("sketch: the data %w", err)
	}
	return shape, spectrum, nil
}

// MarshalBinary encodes s with its shape, in a form that is the same on every machine.
func (s *Symmetric) MarshalBinary() ([]byte, error) {
	shape := s.plan.shape
	return s.marshal(symmetricTag, AsymmetricShape{[3]int{shape.Dim, shape.Dim, shape.Dim}, shape.Count, shape.Length, shape.Seed})
}

// UnmarshalBinary replaces s with the decoded sketch. It gets a new plan, which uses all cores.
func (s *Symmetric) UnmarshalBinary(data []byte) error {
	shape, spectrum, err := unmarshal(data, symmetricTag)
	if err != nil {
		return err
	}
	plan, err := NewPlan(shape.withDim(shape.Dims[0]), 0)
	if err == nil {
		*s = *plan.NewSymmetric()
		s.SetSpectrum(spectrum)
	}
	return err
}

// MarshalBinary encodes a with its shape, in a form that is the same on every machine.
func (a *Asymmetric) MarshalBinary() ([]byte, error) { return a.marshal(asymmetricTag, a.shape) }

// UnmarshalBinary replaces a with the decoded sketch, which uses all cores.
func (a *Asymmetric) UnmarshalBinary(data []byte) error {
	shape, spectrum, err := unmarshal(data, asymmetricTag)
	if err != nil {
		return err
	}
	fresh, err := NewAsymmetric(shape, 0)
	if err == nil {
		*a = *fresh
		a.SetSpectrum(spectrum)
	}
	return err
}
