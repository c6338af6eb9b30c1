package eval

import "testing"

// The wanted values are from default_rng(1).binomial(counts, 0.5) in NumPy 1.24.
func TestHalvesAreNumPys(t *testing.T) {
	h, want := newHalver(), []int{1, 1, 0, 3, 3, 10, 34, 27, 45, 491, 50161, 2}
	for i, n := range []int{1, 1, 2, 3, 7, 20, 60, 61, 100, 1000, 100_000, 5} {
		if got := h.half(n); got != want[i] {
			t.Errorf("half of %d is %d, want %d", n, got, want[i])
		}
	}
	h = newHalver()
	var sum int64
	for i := range 20_000 {
		sum += int64(h.half(i%400+1) * (i + 1))
	}
	if sum != 20_167_146_572 {
		t.Errorf("the weighted sum of 20,000 draws is %d", sum)
	}
}
