package refine

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// A seed is prominent in a topic where it has prominence times the probability of the likeliest word. The seeds
	// lead a topic if leadingShare of them are. Lower values would give a pin's name to a theme that only mentions it.
	prominence, leadingShare = 1.0 / 12, 1.0 / 3
	// A pin has each word at most boundRatio times as often as the documents with a seed do. Without a bound, EM would use
	// it for any theme that lacks a topic. Only where every theme has one is a pin that leads a theme not bounded.
	boundRatio = 3
	// A pin gets no topic unless its seeds have minSeedCount occurrences, in documents of full weight.
	minSeedCount = 0.5
	// excluded is the count of a word that a topic must not have. Zero could leave a word with no topic at all.
	excluded = 1e-9
)

// pin is a topic that is given by seed words, as in seeded LDA. No topic without a pin has those words.
type pin struct {
	index  int     // in [Plan.Pins]
	seeds  []int32 // those that the corpus has
	column int
	leads  bool // its seeds lead a component of the tensor

	seeded      []bool    // says which sampled documents have a seed
	seededShare float64   // of the sample's weight, in those
	support     []float32 // each word's count in those; nil unless the pin is bounded
}

// pins is the pins that have a topic.
type pins []pin

// findPins returns the pins whose seeds occur in the sample. The rows of the tensor's components are the given words.
func (r *Refiner) findPins(words *corpus.Vocabulary, components *matrix.Dense) (found pins) {
	for i, seeds := range r.plan.Pins {
		p := pin{index: i, support: make([]float32, r.corpus.Len()), seeded: make([]bool, r.sampled)}
		for _, seed := range seeds {
			if id, ok := r.corpus.Find(seed); ok {
				p.seeds = append(p.seeds, id)
			}
		}
		if p.gather(r) >= minSeedCount {
			found = append(found, p)
		}
	}
	for i, column := range found.led(r.corpus.Vocabulary, words, components) {
		found[i].leads = column >= 0
		if column >= 0 && components.Cols <= r.plan.Topics {
			found[i].support = nil
		}
	}
	return found
}

// gather finds the documents with a seed, and returns the seeds' count.
func (p *pin) gather(r *Refiner) (count float32) {
	total := floats.Sum(r.corpus.Weights)
	for _, seed := range p.seeds {
		docs, _ := r.byWord.Row(int(seed))
		for _, d := range docs {
			if int(d) >= r.sampled || p.seeded[d] {
				continue
			}
			p.seeded[d], p.seededShare = true, p.seededShare+r.corpus.Weights[d]/total
			ids, counts := r.corpus.Counts.Row(int(d))
			for e, word := range ids {
				p.support[word] += float32(r.corpus.Weights[d]) * counts[e]
			}
		}
		count += p.support[seed]
	}
	return count
}

// led returns the column of topics that each pin's seeds lead, or −1. A column goes to the pin
// whose seeds are likeliest in it. The seeds are numbered by own, and the rows by words.
func (ps pins) led(own, words *corpus.Vocabulary, topics *matrix.Dense) []int {
	if len(ps) == 0 {
		return nil
	}
	type claim struct {
		pin, column int
		mass        float64
	}
	var claims []claim
	sums, likeliest := topics.ColumnSums(), likeliestWords(topics)
	for i, p := range ps {
		for j, top := range likeliest {
			prominent, mass := 0, 0.0
			for _, seed := range p.seeds {
				if row, ok := words.Find(own.Words()[seed]); ok && len(top) > 0 {
					x := topics.Row(int(row))[j]
					mass += float64(x) / sums[j]
					if x >= prominence*topics.Row(int(top[0]))[j] {
						prominent++
					}
				}
			}
			if float64(prominent) >= leadingShare*float64(len(p.seeds)) {
				claims = append(claims, claim{i, j, mass})
			}
		}
	}
	slices.SortStableFunc(claims, func(a, b claim) int { return cmp.Compare(b.mass, a.mass) })
	columns := slices.Repeat([]int{-1}, len(ps))
	for _, c := range claims {
		if columns[c.pin] < 0 && !slices.Contains(columns, c.column) {
			columns[c.pin] = c.column
		}
	}
	return columns
}

// placePins gives each pin the column of start that it leads, or else a new candidate that is made of
// its documents. It makes room for the pins, given how many components the tensor has.
func (r *Refiner) placePins(words *corpus.Vocabulary, start *matrix.Dense, components int) {
	bounded := 0
	for i, column := range r.topics.pins.led(r.corpus.Vocabulary, words, start) {
		p := &r.topics.pins[i]
		p.column = column
		if p.support != nil {
			bounded++
		}
		if column < 0 {
			p.column = start.Cols + len(r.plan.Candidates)
			r.plan.Candidates = append(slices.Clip(r.plan.Candidates), p.start(r.corpus.Vocabulary))
		}
	}
	// Where the tensor has found all the themes there are, a pin does not displace one.
	if components <= r.plan.Topics {
		r.plan.Topics, r.plan.Distinct = max(r.plan.Topics, components+bounded), r.plan.Distinct+bounded
	} else {
		r.plan.Topics = max(r.plan.Topics, len(r.topics.pins)+1) // the other documents need a topic too
	}
}

// start returns the words that a pin's topic begins with, not normalised.
func (p *pin) start(v *corpus.Vocabulary) (words []corpus.Word) {
	for word, count := range p.support {
		if count > 0 {
			words = append(words, corpus.Word{Word: v.Words()[word], P: count})
		}
	}
	for _, seed := range p.seeds {
		if p.support == nil {
			words = append(words, corpus.Word{Word: v.Words()[seed], P: 1})
		}
	}
	return words
}

// hold constrains expected counts. The seeds' counts move to their pins, and what a bounded pin has too much of goes to the other topics.
func (ps pins) hold(counts *matrix.Dense) {
	ps.eachSeed(counts, func(row []float32, owners []int) {
		var others float32
		for j, count := range row {
			if !slices.Contains(owners, j) {
				others, row[j] = others+count, excluded
			}
		}
		for _, j := range owners {
			row[j] += others / float32(len(owners))
		}
	})
	for _, p := range ps {
		for word, count := range p.support {
			row := counts.Row(word)
			if limit := boundRatio*count + excluded; row[p.column] > limit {
				excess := row[p.column] - limit
				row[p.column] = 0
				spread(row, excess)
				row[p.column] = limit
			}
		}
	}
}

// spread adds an amount to some counts, in proportion to them.
func spread(counts []float32, amount float32) {
	total := float32(tiny32)
	for _, count := range counts {
		total += count
	}
	for j, count := range counts {
		counts[j] += amount * (count / total)
	}
}

// boundShares cuts the shares of the bounded pins down to their bounds. The prior follows
// the shares, so such a pin then draws few documents from a larger topic that it resembles.
func (t *Topics) boundShares() {
	for _, p := range t.pins {
		if share := t.Shares[p.column]; p.support != nil && share > boundRatio*p.seededShare {
			for _, shares := range [][]float64{t.Shares, t.Earlier.Shares, t.Recent.Shares} {
				shares[p.column] *= boundRatio * p.seededShare / share
				normalise(shares)
			}
		}
	}
}

// mask is hold for topics of any scale. It only removes the words that a topic must not have.
func (ps pins) mask(topics *matrix.Dense) {
	ps.eachSeed(topics, func(row []float32, owners []int) {
		for j := range row {
			if !slices.Contains(owners, j) {
				row[j] = min(row[j], excluded)
			}
		}
	})
	for _, p := range ps {
		for word, count := range p.support {
			if row := topics.Row(word); count == 0 {
				row[p.column] = min(row[p.column], excluded)
			}
		}
	}
}

// eachSeed calls do once with each seed's row, and the columns of the pins that have the seed.
func (ps pins) eachSeed(m *matrix.Dense, do func(row []float32, owners []int)) {
	owners := map[int32][]int{}
	for _, p := range ps {
		for _, seed := range p.seeds {
			owners[seed] = append(owners[seed], p.column)
		}
	}
	for seed, columns := range owners {
		do(m.Row(int(seed)), columns)
	}
}

// barred returns the columns of the pins that lead no component and have no seed in a document, in the memory of dst.
func (ps pins) barred(dst []int, doc int) []int {
	dst = dst[:0]
	for _, p := range ps {
		if !p.leads && !p.seeded[doc] {
			dst = append(dst, p.column)
		}
	}
	return dst
}

// maskLoadings keeps each pin out of the documents that have none of its seeds. Least squares would otherwise lead a small pin to a larger subject.
func (ps pins) maskLoadings(loadings *matrix.Dense) {
	for _, p := range ps {
		for d, seeded := range p.seeded {
			if !seeded {
				loadings.Row(d)[p.column] = 0
			}
		}
	}
}

// at returns the pin of a column, or nil.
func (ps pins) at(column int) *pin {
	if i := slices.IndexFunc(ps, func(p pin) bool { return p.column == column }); i >= 0 {
		return &ps[i]
	}
	return nil
}

// followSplit gives a column's pin, if it has one, to the half that has more of its seeds.
func (ps pins) followSplit(topics *matrix.Dense, column, half int) {
	if p := ps.at(column); p != nil {
		var lead float32
		for _, seed := range p.seeds {
			lead += topics.Row(int(seed))[half] - topics.Row(int(seed))[column]
		}
		if lead > 0 {
			p.column = half
		}
	}
}

// Pinned returns the column of the pin with an index in [Plan.Pins]. It has none if its seeds are not in the sample.
func (t *Topics) Pinned(index int) (column int, ok bool) {
	if i := slices.IndexFunc(t.pins, func(p pin) bool { return p.index == index }); i >= 0 {
		return t.pins[i].column, true
	}
	return 0, false
}
