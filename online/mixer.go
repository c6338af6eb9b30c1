package online

import (
	"math"
	"slices"

	"github.com/streamd/streamd/internal/kernel"
	"github.com/streamd/streamd/internal/matrix"
)

const (
	denseSteps = 2    // over all topics
	innerSteps = 6    // over the active ones
	keepShare  = 0.05 // of the strongest topic's words makes a topic active, as does one whole word
	dropAt     = 0.02 // words, below which it no longer is
	boost      = 0.9  // each inner step goes so much further, which nearly halves their number
)

// temper is how documents are taken to mix topics.
type temper struct {
	// sparsity shrinks a topic that has only a word or two of a document, as
	// variational Bayes and Gibbs sampling do.
	sparsity float32
	// The prior grants a document so many words for each topic, up to 50 topics,
	// and shares them out by a power of the topics' shares.
	mass, skew float64
}

var (
	// An uneven prior lets a few broad topics soak up the common words, which makes the rest more coherent.
	sweeping = temper{sparsity: 0.25, mass: 0.1, skew: 1.9}
	// Over the many rounds of online EM it would let one topic take them all.
	assigning = temper{sparsity: 1, mass: 0.06, skew: 1}
)

func (t temper) prior(shares []float64) []float32 {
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

	sparsity float32
}

func newPalette(topics *matrix.Dense, prior []float32, sparsity float32) *palette {
	p, padded := &palette{topics, slices.Clone(prior), make([]float32, topics.Rows), sparsity}, make([]float32, topics.Stride)
	copy(padded, prior)
	topics.Dots(p.base, matrix.Iota(topics.Rows), padded)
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

	counts, pull, sizes []float32
	columns             matrix.Dense // a row over the document's words for each active topic, and one for the base
	rows                []int32      // those still in use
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
			if size > dropAt || n < 4 {
				left++
			}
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
	m.ratios, m.counts, m.pull = matrix.Sized(m.ratios, width), matrix.Sized(m.counts, width), matrix.Sized(m.pull, p.topics.Stride)
	clear(m.counts[copy(m.counts, counts):])
	for e, id := range ids {
		m.ratios[e] = p.base[id]
	}
	clear(mix[copy(mix, p.prior):])
	var most float32
	for step := range denseSteps {
		if step > 0 {
			p.topics.Dots(m.ratios, ids, mix)
		}
		kernel.Best.Divide(m.ratios, m.counts)
		p.topics.Combine(m.pull, ids, m.ratios)
		most = 0
		sizes, mix := m.pull[:len(p.prior)], mix[:len(p.prior)]
		for j, prior := range p.prior {
			words := mix[j] * sizes[j]
			size := words * words / (words + p.sparsity)
			if sizes[j], mix[j] = size, size+prior; size > most {
				most = size
			}
		}
	}
	m.active, m.sizes, m.rows = m.active[:0], append(m.sizes[:0], 1), append(m.rows[:0], 0)
	least := min(keepShare*most, 1)
	for j, size := range m.pull[:len(p.prior)] {
		if size > least {
			m.active, m.sizes, m.rows = append(m.active, int32(j)), append(m.sizes, size), append(m.rows, int32(len(m.rows)))
		}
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
	stride := p.topics.Stride
	for i, j := range m.active {
		row, column := m.columns.Padded(1+i), p.topics.Data[j:]
		clear(row[len(ids):])
		row = row[:len(ids)]
		for e, id := range ids {
			row[e] = column[int(id)*stride]
		}
	}
}
