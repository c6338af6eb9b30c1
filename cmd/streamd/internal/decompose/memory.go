package decompose

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/streamd/streamd/sketch"
)

// These describe what packages sketch and cp allocate. They err on the high side.
const (
	cellBytes  = 16 // a complex128
	floatBytes = 8  // a float64, or a phase of two float32
	codeBytes  = 5  // an index's hash while the file is read, with room to grow
	hashBytes  = 32 // an index's hash and its place in the FFT's input
	// A sketch is transformed in residue classes of up to classPoints frequencies. One that
	// is too short for minClasses of those has up to twice as many shorter ones.
	classPoints, minClasses = 1024, 16
	// sketchCopies is how many cells a solver holds for each of the sketch's: the
	// residuals, and the padding of the phases. factorCopies is the same for the factors.
	sketchCopies, factorCopies, startCopies = 8, 8, 3
	// resultCopies is how many numbers are held for each of the result's, while it is written.
	resultCopies = 3
	// These are the default numbers of starts of the power method and of ALS.
	powerStarts, alsStarts = 30, 10
	// assumedWorkers stands in for their number, on which the chosen length, and so the result, must not depend.
	assumedWorkers = 16
)

const gib = 1 << 30

// memory estimates the peak, in bytes, of a decomposition with sketches of a length. Most of it is
// usually the table of phases, which has an entry for each index and residue class of each sketch.
func (s *scan) memory(length int) float64 {
	indices, longest := float64(s.dims[0]+s.dims[1]+s.dims[2]), float64(slices.Max(s.dims[:]))
	sketches := func(count, length int) float64 {
		classes := length / classPoints
		if classes < minClasses {
			classes = 2 * minClasses
		}
		return float64(count) * (indices*float64(classes*floatBytes+hashBytes) + float64(length)*cellBytes*sketchCopies)
	}
	entries := float64(s.kinds*s.Count) * (float64(s.readLength)*cellBytes + indices*codeBytes)
	starts := cmp.Or(s.Starts, alsStarts)
	if cubical(s.dims) {
		starts = cmp.Or(s.Starts, powerStarts)
	}
	search := floatBytes * longest * float64(startCopies*starts+s.Count*min(max(starts, s.Rank), assumedWorkers))
	factors := floatBytes * factorCopies * float64(s.Rank) * (indices + float64(s.Rank))
	result := floatBytes * resultCopies * float64(s.Rank) * float64(s.shape[0]+s.shape[1]+s.shape[2])
	return entries + max(result, factors+max(sketches(s.Count, length)+search, sketches(checkCount, checkLength)))
}

// chooseLength returns the length of the sketches for the dimensions that are known so far. Unless
// one was given, it is the longest that suits the tensor and fits in MaxMemory.
func (s *scan) chooseLength() (int, error) {
	length, shortest, flags := s.Length, s.Length, "--sketch-length, --sketches"
	if length == 0 {
		length, shortest, flags = lengthFor(s.dims, s.Rank), minAutoLength, "--sketches"
	}
	least := s.memory(length)
	for ; length >= shortest; length /= 2 {
		least = min(least, s.memory(length))
		err := sketch.Shape{Dim: max(1, slices.Max(s.dims[:])), Count: s.Count, Length: length}.Check()
		if s.memory(length) <= s.MaxMemory*gib && (err == nil || length == shortest) {
			return length, err
		}
	}
	return 0, fmt.Errorf("a tensor of at least %d×%d×%d needs about %.1f GiB, and the limit (--max-memory) is %.3g: allow more, or lower %s, --rank or --starts",
		s.shape[0], s.shape[1], s.shape[2], least/gib, s.MaxMemory, flags)
}
