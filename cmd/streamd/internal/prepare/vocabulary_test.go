package prepare

import (
	"slices"
	"strings"
	"testing"
)

func TestWordsAreThoseOfThePythonPattern(t *testing.T) {
	got := strings.Join(split("The CAT's x-ray, an id_tag abc123 café naïve e\u0301tude \u212Aelvin İstanbul two² 北京city well-known"), " ")
	if want := "the cat ray tude kelvin stanbul well known"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// The sums are of the squares of (-counts).argsort()[:n] in NumPy 1.24.
func TestTiesFallAsInNumPy(t *testing.T) {
	var list []candidate
	for i := range 200 {
		list = append(list, candidate{id: int32(i), count: (i*i + 3*i) % 7})
	}
	for n, want := range map[int]int32{20: 212_409, 70: 1_045_731, 150: 2_008_019} {
		var sum int32
		for _, c := range commonest(slices.Clone(list), n) {
			sum += c.id * c.id
		}
		if sum != want {
			t.Errorf("the first %d sum to %d, want %d", n, sum, want)
		}
	}
}
