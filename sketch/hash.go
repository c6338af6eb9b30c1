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

// family is a pair of polynomials, which send each coordinate to a cell (h) and to a power of i (σ).
type family struct{ cells, turns polynomial }

// newFamilies draws one for each sketch. An asymmetric sketch numbers its sides from one.
func newFamilies(seed uint64, count, side int) []family {
	source, families := rand.NewPCG(seed, uint64(side)), make([]family, count)
	for m := range families {
		families[m] = family{newPolynomial(source), newPolynomial(source)}
	}
	return families
}

func (f *family) at(i, length int) (cell, turn int) {
	return int(f.cells.at(i) % uint64(length)), int(f.turns.at(i) % 4)
}

// hash is a family's values.
type hash struct{ cell, turn []int }

func newHashes(shape Shape, side int) []hash {
	hashes := make([]hash, shape.Count)
	for m, f := range newFamilies(shape.Seed, shape.Count, side) {
		h := hash{make([]int, shape.Dim), make([]int, shape.Dim)}
		for i := range shape.Dim {
			h.cell[i], h.turn[i] = f.at(i, shape.Length)
		}
		hashes[m] = h
	}
	return hashes
}
