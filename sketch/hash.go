package sketch

import (
	"math/bits"
	"math/rand/v2"
)

const prime = 1<<61 - 1

// polynomial is a 6-wise independent hash: a random polynomial of degree five
// over the integers modulo a prime. Stored sketches depend on how it is drawn.
type polynomial [6]uint64

func newPolynomial(source *rand.PCG) polynomial {
	var p polynomial
	for i := range p {
		p[i] = source.Uint64() % prime
	}
	return p
}

func (p *polynomial) at(x int) uint64 {
	var sum uint64
	for _, c := range p {
		hi, lo := bits.Mul64(sum, uint64(x))
		sum = (bits.Rem64(hi, lo, prime) + c) % prime
	}
	return sum
}

// hash sends each coordinate to a cell (h) and to a power of i (σ).
type hash struct{ cell, turn []int }

func newHash(source *rand.PCG, dim, length int) hash {
	h := hash{make([]int, dim), make([]int, dim)}
	cells, turns := newPolynomial(source), newPolynomial(source)
	for i := range dim {
		h.cell[i], h.turn[i] = int(cells.at(i)%uint64(length)), int(turns.at(i)%4)
	}
	return h
}
