package online

import (
	"math"
	"slices"

	"github.com/streamd/streamd/internal/num/kernel"
	"github.com/streamd/streamd/internal/num/matrix"
)

const (
	denseSteps = 2   // over all topics
	innerSteps = 6   // over the active ones
	dropAt     = 0.1 // words, below which a topic is no longer active
	boost      = 0.9 // each inner step goes so much further, which nearly halves their number
)

// temper is how documents are taken to mix topics.
type temper struct {
	// sparsity shrinks a topic that has only a word or two of a document, as
	// variational Bayes and Gibbs sampling do.
	sparsity float32
	// So much of the strongest topic's words makes a topic active, as does one whole word.
	activeShare float32
	// The prior grants a document so many words for each topic, up to 50 topics,
	// and shares them out by a power of the topics' shares.
	mass, skew float64
}

var (
	// An uneven prior lets a few broad topics soak up the common words, which makes the rest more coherent.
	sweeping = temper{sparsity: 0.25, activeShare: 0.05, mass: 0.1, skew: 1.9}
	// Over the many rounds of online EM it would let one topic take them all.
	assigning = temper{sparsity: 1, activeShare: 0.12, mass: 0.06, skew: 1}
)

func (t temper) priorOf(shares []float64) []float32 {
	var total float64
	for _, share := range shares {
		total += math.Pow(share, t.skew)
	}
	prior, mass := make([]float32, len(shares)), t.mass*float64(min(50, len(shares)))/max(total, 1e-300)
	for j, share := range shares {
		prior[j] = float32(mass*math.Pow(share, t.skew) + 1e-3)
	}
	return prior
}

// palette is the topics that documents are mixed from. It does not change.
type palette struct {
	topics *matrix.Dense // words × topics
	prior  []float32     // words that each topic is granted in every document
	base   []float32     // each word's probability under the prior alone, times the prior's mass

	temper
	zeros, ones, sparsities []float32 // padded rows, as prior is
}

func newPalette(topics *matrix.Dense, prior []float32, t temper) *palette {
	p := &palette{
		topics: topics, prior: topics.Filled(0), base: make([]float32, topics.Rows),
		temper: t, zeros: topics.Filled(0), ones: topics.Filled(1), sparsities: slices.Repeat([]float32{t.sparsity}, topics.Stride),
	}
	copy(p.prior, prior)
	topics.Dots(p.base, matrix.Iota(topics.Rows), p.prior)
	return p
}

// apart keeps one worker's scratch off the cache lines of the next.
type apart[T any] struct {
	own T
	_   [128]byte
}

// mixer finds one document's mix of topics by EM. A few steps over all topics
// show which few the document is about, and the rest are taken on a copy of those.
type mixer struct {
	ratios []float32 // each count over its probability under the mix, and then padding
	active []int32   // the topics that the document is about
	shares []float32 // theirs of it

	counts, pull, dense, sizes []float32
	columns                    matrix.Dense // a row over the document's words for each active topic, and one for the base
	rows                       []int32      // those still in use
}

// mix sets mix, a padded row, to the document's words in each topic plus the prior.
func (m *mixer) mix(mix []float32, p *palette, ids []int32, counts []float32) {
	m.screen(mix, p, ids, counts)
	m.gather(p, ids)
	n := len(m.active)
	for step := 1; ; step++ {
		m.columns.Combine(m.ratios, m.rows, m.sizes)
		kernel.Best.Divide(m.ratios, m.counts)
		m.columns.Dots(m.pull, m.rows[1:], m.ratios)
		if step >= innerSteps {
			break
		}
		rows, sizes, left := m.rows[1:][:n], m.sizes[1:][:n], 0
		for i, j := range m.active {
			words := (sizes[i] + p.prior[j]) * m.pull[i]
			size := words * words / (words + p.sparsity)
			size = max(size/2, size+boost*(size-sizes[i]))
			m.active[left], rows[left], sizes[left] = j, rows[i], size
			left += bit(size > dropAt) | bit(n < 4)
		}
		n, m.active, m.rows = left, m.active[:left], m.rows[:left+1]
	}
	copy(mix, p.prior)
	m.shares = m.shares[:0]
	var total float32
	for i, j := range m.active {
		mix[j] += m.sizes[1+i]
		m.shares, total = append(m.shares, mix[j]*m.pull[i]), total+mix[j]*m.pull[i]
	}
	for i := range m.shares {
		m.shares[i] /= total
	}
}

// screen takes the first steps, and picks the active topics.
func (m *mixer) screen(mix []float32, p *palette, ids []int32, counts []float32) {
	width := kernel.Stride(len(ids))
	m.ratios, m.counts = matrix.Sized(m.ratios, width), matrix.Sized(m.counts, width)
	m.pull, m.dense = matrix.Sized(m.pull, len(p.prior)), matrix.Sized(m.dense, len(p.prior))
	clear(m.counts[copy(m.counts, counts):])
	for e, id := range ids {
		m.ratios[e] = p.base[id]
	}
	copy(mix, p.prior)
	k, words, sizes := kernel.Best, m.pull, m.dense
	for step := range denseSteps {
		if step > 0 {
			k.MulAdd(mix, sizes, p.ones, p.prior)
			p.topics.Dots(m.ratios, ids, mix)
		}
		k.Divide(m.ratios, m.counts)
		p.topics.Combine(m.pull, ids, m.ratios)
		// sizes = words² / (words + sparsity), where words = mix·pull
		k.MulAdd(words, mix, m.pull, p.zeros)
		k.MulAdd(sizes, words, p.ones, p.sparsities)
		k.Divide(sizes, words)
		k.MulAdd(sizes, sizes, words, p.zeros)
	}
	var most uint32 // floats that are not negative compare as their bits do, and those need no branch
	for _, size := range sizes {
		most = max(most, math.Float32bits(size))
	}
	least, n := min(p.activeShare*math.Float32frombits(most), 1), 0
	m.active = matrix.Sized(m.active, len(sizes))
	for j, size := range sizes {
		m.active[n] = int32(j)
		n += bit(size > least)
	}
	m.active, m.sizes, m.rows = m.active[:n], append(m.sizes[:0], 1), append(m.rows[:0], 0)
	for i, j := range m.active {
		m.sizes, m.rows = append(m.sizes, sizes[j]), append(m.rows, int32(1+i))
	}
}

// gather copies the base and the active topics, for the document's words alone.
func (m *mixer) gather(p *palette, ids []int32) {
	m.columns.Resize(len(m.rows), len(ids))
	base := m.columns.Padded(0)
	for e := range base {
		base[e] = 1
	}
	for e, id := range ids {
		base[e] = p.base[id]
	}
	for i := range m.active {
		clear(m.columns.Padded(1 + i)[len(ids):])
	}
	// Four words at a time, so that their rows are read from the nearest cache.
	out, width, last := m.columns.Data[m.columns.Stride:], m.columns.Stride, len(ids)-1
	for e := 0; e <= last; e += 4 {
		a := p.topics.Row(int(ids[e]))
		b, c, d := p.topics.Row(int(ids[min(e+1, last)]))[:len(a)], p.topics.Row(int(ids[min(e+2, last)]))[:len(a)], p.topics.Row(int(ids[min(e+3, last)]))[:len(a)]
		for i, j := range m.active {
			four := (*[4]float32)(out[i*width+e:])
			four[0], four[1], four[2], four[3] = a[j], b[j], c[j], d[j]
		}
	}
}
