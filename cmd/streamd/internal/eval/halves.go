package eval

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/stat/distuv"
)

// maxInversion is the largest count that NumPy halves by inversion.
const maxInversion = 60

// halver draws the same numbers as NumPy's default_rng(1).binomial(n, 0.5), so that a script in
// Python can score a model on the same halves of the documents. Its generator is O'Neill's PCG64
// XSL-RR. Go's own PCG has another output function, and gonum draws binomials in another way.
type halver struct{ high, low uint64 }

// newHalver returns the state to which NumPy expands the seed 1.
func newHalver() *halver { return &halver{0x9c5b484bfedb756c, 0x2a6e7d6f320fbc7e} }

// uniform returns a number in [0, 1).
func (h *halver) uniform() float64 {
	const (
		multiplierHigh, multiplierLow = 0x2360ed051fc65da4, 0x4385df649fccf645
		incrementHigh, incrementLow   = 0x922af2da2645f895, 0xa19857b95740937b // also from the seed
	)
	high, low := bits.Mul64(h.low, multiplierLow)
	high += h.high*multiplierLow + h.low*multiplierHigh
	low, carry := bits.Add64(low, incrementLow, 0)
	h.high, h.low = high+incrementHigh+carry, low
	return float64(bits.RotateLeft64(h.high^h.low, -int(h.high>>58))>>11) / (1 << 53)
}

// half returns the number of heads in n tosses of a fair coin.
func (h *halver) half(n int) int {
	if n > maxInversion {
		return h.btpe(float64(n))
	}
	heads, u, p := 0, h.uniform(), math.Ldexp(1, -n)
	for ; u > p && heads < n; heads++ {
		u, p = u-p, p*float64(n-heads)/float64(heads+1)
	}
	return heads
}

// btpe is the rejection sampler of Kachitvichyanukul and Schmeiser (1988) for p = ½, with their
// constants. Its envelope is a triangle, two parallelograms and two exponential tails, whose areas
// add up to p1, p2, p3 and p4. The exact test of acceptance stands in for their quicker bounds.
func (h *halver) btpe(n float64) int {
	peak := (n + 1) / 2
	mode, p1 := math.Floor(peak), math.Floor(2.195*math.Sqrt(n)/2-2.3)+0.5
	centre, c := mode+0.5, 0.134+20.5/(15.3+mode)
	left, right := centre-p1, centre+p1
	rate := func(a float64) float64 { return a * (1 + a/2) }
	leftRate, rightRate := rate((peak-left)/(peak-left/2)), rate((right-peak)/(right/2))
	p2 := p1 * (1 + 2*c)
	p3 := p2 + c/leftRate
	p4 := p3 + c/rightRate
	for binomial := (distuv.Binomial{N: n, P: 0.5}); ; {
		var x float64
		u, v := p4*h.uniform(), h.uniform()
		switch {
		case u <= p1:
			return int(centre - p1*v + u)
		case u <= p2:
			x = left + (u-p1)/c
			v = v*c + 1 - math.Abs(centre-x)/p1
		case u <= p3:
			x = left + math.Log(v)/leftRate
			v *= (u - p2) * leftRate
		default:
			x = right - math.Log(v)/rightRate
			v *= (u - p3) * rightRate
		}
		if y := math.Floor(x); y >= 0 && y <= n && v <= math.Exp(binomial.LogProb(y)-binomial.LogProb(mode)) {
			return int(y)
		}
	}
}
