package sketch

import "gonum.org/v1/gonum/mat"

// Each of the Count sketches gives an unbiased estimate, whose variance falls as 1/Length. The
// estimators in this file return the median of those.
//
// A cell holds an entry once for each distinct permutation of its indices: six times, or three
// times if two indices are equal, or once if all are. An estimator must divide by that number.
// Its reciprocal is 1/6 + ([i=j] + [j=k] + [i=k])/6 + [i=j=k]/3, and each term of this sum
// becomes one term of the estimator.

// At estimates an entry.
func (s *Symmetric) At(i, j, k int) float64 {
	s.invert()
	estimates := make([]float64, len(s.plan.hashes))
	for m := range estimates {
		estimates[m] = s.entry(m, i, j, k)
	}
	return median(estimates)
}

// entry returns sketch m's estimate of an entry. The caller must have called invert.
func (s *Symmetric) entry(m, i, j, k int) float64 {
	h, permutations := s.plan.hashes[m], 6.0
	if i == j && j == k {
		permutations = 1
	} else if i == j || j == k || i == k {
		permutations = 3
	}
	return s.cell(m, h.cell[i]+h.cell[j]+h.cell[k], h.sign[i]+h.sign[j]+h.sign[k]) / permutations
}

// Dot estimates the inner product with t, which has the same shape. It takes
// time in Dim², and is unbiased if there are at least two sketches.
func (s *Symmetric) Dot(t *Symmetric) float64 {
	estimates := s.dots(s.operand(t))
	s.invert()
	t.invert()
	for m := range estimates {
		// Dividing by six undercounts the entries with a repeated index, so their missing weight is
		// added. Its two factors come from different sketches, which makes their errors independent.
		estimates[m] /= 6
		for i := range s.plan.shape.Dim {
			for j := range s.plan.shape.Dim {
				missing := 1.5
				if i == j {
					missing = 5.0 / 6
				}
				estimates[m] += missing * s.entry(m, i, j, j) * t.entry((m+1)%len(estimates), i, j, j)
			}
		}
	}
	return median(estimates)
}

// Contract sets each row of dst to an estimate of T(I,u,v) for the same rows
// of u and v. It takes four FFTs for each row and sketch if u is v, and else six.
func (s *Symmetric) Contract(dst, u, v *mat.Dense) {
	s.checkRows(dst, u.RawMatrix().Rows)
	s.estimate(u, v, medians(dst))
}

// Cubic estimates T(u,u,u) for each row u.
func (s *Symmetric) Cubic(u *mat.Dense) []float64 {
	out := make([]float64, u.RawMatrix().Rows)
	s.estimate(u, u, medianDots(out, u))
	return out
}

// estimate computes every sketch's estimate of T(I,u,v), and passes them to reduce as contract does.
func (s *Symmetric) estimate(u, v *mat.Dense, reduce func(int, []float64)) {
	s.checkRows(u, u.RawMatrix().Rows)
	s.checkRows(v, u.RawMatrix().Rows)
	s.invert()
	p, doubled, dim := s.plan, s.plan.doubled(), s.plan.shape.Dim
	s.contract(u, v, dim, func(r *contraction) {
		vectors := make([]float32, 3*dim)
		both, withU, withV := vectors[:dim], vectors[dim:2*dim], vectors[2*dim:]
		if u == v {
			withV = withU
		}
		for i := range both {
			both[i] = r.u[i] * r.v[i]
		}
		f, g, scratch := r.tiles[0], r.tiles[1], r.tiles[2]
		for tile := r.from; tile < r.to; tile++ {
			once, twice, other := &p.inputs[tile], &doubled.inputs[tile], f
			p.fft.Transform(f, once, r.u)
			p.fft.Read(withU, scratch, twice, f, r.spectrum(tile))
			if u != v {
				other = g
				p.fft.Transform(g, once, r.v)
				p.fft.Read(withV, scratch, twice, g, r.spectrum(tile))
			}
			p.fft.Multiply(f, other)
			p.fft.Transform(g, twice, both)
			p.fft.Add(f, g)
			p.fft.Read(r.y, scratch, once, f, r.spectrum(tile))
		}
		for i := range r.y {
			diagonal := float32(s.entry(r.sketch, i, i, i) * float64(p.length) / r.scale)
			r.y[i] = (r.y[i]+r.v[i]*withU[i]+r.u[i]*withV[i])/6 + both[i]*diagonal/3
		}
	}, reduce)
}
