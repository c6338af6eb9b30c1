package moments

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online/internal/corpus"
)

const testWords, testDim = 9, 4

// bruteMoments walks every ordered pair and triple of a document's occurrences.
// Where it has too few for one, an occurrence may stand several times.
type bruteMoments struct {
	weight float64
	first  [testWords]float64
	second [testWords][testWords]float64
	third  [testWords][testWords][testWords]float64
}

func (m *bruteMoments) add(words []int, standsFor float64) {
	n := float64(len(words))
	w := standsFor * n
	m.weight += w
	for i, a := range words {
		m.first[a] += w / n
		for j, b := range words {
			if j != i || n == 1 {
				m.second[a][b] += w / n / max(1, n-1)
			}
			for k, c := range words {
				if n < 3 {
					m.third[a][b][c] += w / n / n / n
				} else if j != i && k != i && k != j {
					m.third[a][b][c] += w / n / (n - 1) / (n - 2)
				}
			}
		}
	}
}

// centred returns an entry of M3, by the definition of Anandkumar et al.
func (m *bruteMoments) centred(a, b, c int) float64 {
	mean := func(i int) float64 { return m.first[i] / m.weight }
	mixed := m.second[a][b]*mean(c) + m.second[a][c]*mean(b) + m.second[b][c]*mean(a)
	return (m.third[a][b][c]-mixed/3)/m.weight + mean(a)*mean(b)*mean(c)/3
}

// sketchOf projects a tensor over words entry by entry, and sketches it from unit vectors by polarisation.
func sketchOf(f *Basis, entry func(a, b, c int) float64) []complex128 {
	s := f.blocks[0].plan.NewSymmetric()
	for at := range testDim * testDim * testDim {
		axes := [3]int{at % testDim, at / testDim % testDim, at / testDim / testDim}
		var x float64
		for w := range testWords * testWords * testWords {
			a, b, c := w%testWords, w/testWords%testWords, w/testWords/testWords
			x += entry(a, b, c) * float64(f.projection.Row(a)[axes[0]]*f.projection.Row(b)[axes[1]]*f.projection.Row(c)[axes[2]])
		}
		for _, sign := range [][2]float64{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}} {
			u := make([]float64, testDim)
			u[axes[0]]++
			u[axes[1]] += sign[0]
			u[axes[2]] += sign[1]
			s.AddCubes([]float64{x * sign[0] * sign[1] / 24}, mat.NewDense(1, testDim, u))
		}
	}
	return s.Spectrum()
}

func TestSumsEqualBruteForce(t *testing.T) {
	const halfLife, documents = 50, 700
	rng, config := rand.New(rand.NewPCG(1, 1)), Config{Topics: testDim, Sketches: 4, SketchLength: 256, Alpha0: 1}
	words := make([]string, testWords)
	for i := range words {
		words[i] = fmt.Sprint("w", i)
	}
	blocks, err := newBlocks(config.shape(testDim), 1, 0)
	if err != nil {
		t.Fatal(err)
	}
	f := &Basis{vocabulary: corpus.NewVocabulary(words), projection: matrix.From(matrix.Gaussian(rng, testWords, testDim)), blocks: blocks}

	var want bruteMoments
	texts := make([]corpus.Text, documents)
	for i := range texts {
		var (
			text    corpus.Builder
			counted []int
		)
		seen := map[int]int{}
		for range rng.IntN(9) {
			word, count := rng.IntN(testWords+2), 1+rng.IntN(3)
			text.Add(fmt.Append(nil, "w", word), count)
			for ; count > 0 && seen[word] < 2 && word < testWords; count-- {
				counted, seen[word] = append(counted, word), seen[word]+1
			}
		}
		texts[i] = text.Text(false)
		want.add(counted, math.Exp2(-float64(documents-1-i)/halfLife))
	}
	e := NewEstimator(config, State{Sums: NewSums(f)})
	for _, part := range [][]corpus.Text{texts[:30], texts[30:650], texts[650:]} {
		weights := make([]float64, len(part))
		for i := range weights {
			weights[i] = math.Exp2(-float64(len(part)-1-i) / halfLife)
		}
		e.Merge(math.Exp2(-float64(len(part))/halfLife), e.Accumulator().Sum(f, part, weights))
	}
	sums := e.State().Sums

	second := mat.NewDense(testWords, testWords, nil)
	for a := range want.second {
		second.SetRow(a, want.second[a][:])
	}
	if math.Abs(sums.weight/want.weight-1) > 1e-9 || !floats.EqualApprox(sums.first, want.first[:], 1e-6) ||
		!mat.EqualApprox(sums.second, matrix.Product(1, second, f.projection.Wide()), 1e-4) {
		t.Error("the weight, the first or the second moment differs")
	}
	var m *whitening
	err = eachWhitening(config, sums, func(w *whitening) error {
		m = w
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	// Applying the diagonal correction in two steps must come to the same.
	pending := sums.pending
	sums.applyCorrection(pending / 2)
	if !(sums.pending > 0 && sums.pending <= pending/2) {
		t.Errorf("%g of %g is left pending, want some, and at most half", sums.pending, pending)
	}
	sums.Correct()
	centred := m.centredThird().(sketchedThird)
	for name, pair := range map[string][2][]complex128{
		"raw":     {sums.third[0].(sketchedThird).Spectrum(), sketchOf(f, func(a, b, c int) float64 { return want.third[a][b][c] })},
		"centred": {centred.Spectrum(), sketchOf(f, want.centred)},
	} {
		if off := cmplxs.Distance(pair[0], pair[1], 2) / cmplxs.Norm(pair[1], 2); !(off < 1e-4) {
			t.Errorf("the %s third moment is off by %g of its norm", name, off)
		}
	}
}
