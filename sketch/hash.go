package sketch

import (
	"math/bits"
	"math/rand/v2"
)

// prime is the modulus of the hash polynomials: a Mersenne prime, larger than any index.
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

// hashPair is the two hash functions of one count sketch. They map an index to a cell (the
// paper's h), and to a sign (σ). A sign is a power of the imaginary unit, and is stored as its
// exponent, 0 to 3.
type hashPair struct{ cells, signs polynomial }

// newHashPairs draws the hash functions of count sketches from one random stream. A symmetric
// sketch uses stream 0, and an asymmetric one uses streams 1 to 3 for its modes.
func newHashPairs(seed uint64, count, stream int) []hashPair {
	source, hashPairs := rand.NewPCG(seed, uint64(stream)), make([]hashPair, count)
	for m := range hashPairs {
		hashPairs[m] = hashPair{newPolynomial(source), newPolynomial(source)}
	}
	return hashPairs
}

func (f *hashPair) at(i, length int) (cell, sign int) {
	return int(f.cells.at(i) % uint64(length)), int(f.signs.at(i) % 4)
}

// hash holds the values of a hashPair at every index.
type hash struct{ cell, sign []int }

func newHashes(shape Shape, stream int) []hash {
	hashes := make([]hash, shape.Count)
	for m, f := range newHashPairs(shape.Seed, shape.Count, stream) {
		h := hash{make([]int, shape.Dim), make([]int, shape.Dim)}
		for i := range shape.Dim {
			h.cell[i], h.sign[i] = f.at(i, shape.Length)
		}
		hashes[m] = h
	}
	return hashes
}
