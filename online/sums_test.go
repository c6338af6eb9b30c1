package online

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/sketch"
)

const testWords, testDim = 9, 4

// bruteMoments walks every ordered pair and triple of a document's occurrences.
type bruteMoments struct {
	weight float64
	first  [testWords]float64
	second [testWords][testWords]float64
	third  [testWords][testWords][testWords]float64
}

func (m *bruteMoments) add(words []int, standsFor float64) {
	n := float64(len(words))
	if n < 3 {
		return
	}
	w := standsFor * n
	m.weight += w
	for i, a := range words {
		m.first[a] += w / n
		for j, b := range words {
			if j == i {
				continue
			}
			m.second[a][b] += w / n / (n - 1)
			for k, c := range words {
				if k != i && k != j {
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
func sketchOf(f *frame, entry func(a, b, c int) float64) []complex128 {
	s := f.plan.NewSymmetric()
	for at := range testDim * testDim * testDim {
		axes := [3]int{at % testDim, at / testDim % testDim, at / testDim / testDim}
		var x float64
		for w := range testWords * testWords * testWords {
			a, b, c := w%testWords, w/testWords%testWords, w/testWords/testWords
			x += entry(a, b, c) * float64(f.basis.Row(a)[axes[0]]*f.basis.Row(b)[axes[1]]*f.basis.Row(c)[axes[2]])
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
	const halfLife, documents = 50, 700 // long enough for a delta to rescale
	rng := rand.New(rand.NewPCG(1, 1))
	e, err := New(Options{Topics: testDim, HalfLife: HalfLife{Documents: halfLife}})
	if err != nil {
		t.Fatal(err)
	}
	words := make([]string, testWords)
	for i := range words {
		words[i] = fmt.Sprint("w", i)
	}
	f := &frame{vocabulary: newVocabulary(words), basis: matrix.From(matrix.Gaussian(rng, testWords, testDim))}
	if f.plan, err = sketch.NewPlan(e.options.shape(testDim), 0); err != nil {
		t.Fatal(err)
	}
	e.sums = newSums(f)

	var want bruteMoments
	folder, docs := e.NewFolder(), make([]Document, documents)
	for i := range docs {
		var counted []int
		seen := map[int]int{}
		for range rng.IntN(9) {
			word, count := rng.IntN(testWords+2), 1+rng.IntN(3)
			docs[i].Add(fmt.Append(nil, "w", word), count)
			for ; count > 0 && seen[word] < 2 && word < testWords; count-- {
				counted, seen[word] = append(counted, word), seen[word]+1
			}
		}
		want.add(counted, math.Exp2(-float64(documents-1-i)/halfLife))
	}
	for _, part := range [][]Document{docs[:30], docs[30:650], docs[650:]} {
		folder.Fold(part)
		if err := e.Merge(folder.Cut()); err != nil {
			t.Fatal(err)
		}
	}

	second := mat.NewDense(testWords, testWords, nil)
	for a := range want.second {
		second.SetRow(a, want.second[a][:])
	}
	if math.Abs(e.sums.weight/want.weight-1) > 1e-9 || !floats.EqualApprox(e.sums.first, want.first[:], 1e-6) ||
		!mat.EqualApprox(e.sums.second, matrix.Product(1, second, f.basis.Wide()), 1e-4) {
		t.Error("the weight, the first or the second moment differs")
	}
	m, err := newMoments(e.options, e.sums)
	if err != nil {
		t.Fatal(err)
	}
	// Settling in two goes must come to the same.
	unsettled := e.sums.unsettled
	if e.sums.settle(unsettled / 2); !(e.sums.unsettled > 0 && e.sums.unsettled <= unsettled/2) {
		t.Errorf("%g of %g is left unsettled, want some, and at most half", e.sums.unsettled, unsettled)
	}
	e.sums.settle(0)
	centred := m.third(e.sums).(sketchedThird)
	for name, pair := range map[string][2][]complex128{
		"raw":     {e.sums.third.(sketchedThird).Spectrum(), sketchOf(f, func(a, b, c int) float64 { return want.third[a][b][c] })},
		"centred": {centred.Spectrum(), sketchOf(f, want.centred)},
	} {
		if off := cmplxs.Distance(pair[0], pair[1], 2) / cmplxs.Norm(pair[1], 2); !(off < 1e-4) {
			t.Errorf("the %s third moment is off by %g of its norm", name, off)
		}
	}
}

func TestSampleWeightsAreUnbiased(t *testing.T) {
	const n, seeds = 3000, 200
	var want, got [2]float64 // of the older and the newer half
	for i := range n {
		want[2*i/n] += math.Exp2(float64(i-n) / 1000)
	}
	for seed := range uint64(seeds) {
		whole, part := sample{size: 100}, sample{size: 100}
		for i := range n {
			d := kept{number: uint64(i), born: float64(i) / 1000}
			if d.key = d.born + luck(seed, d.number); part.wants(d.key) {
				part.add(d)
			}
			if i%750 == 749 {
				whole.merge(&part)
				part = sample{size: 100, floor: whole.floor}
			}
		}
		for i, w := range whole.weights(n / 1000) {
			got[2*whole.docs[i].number/n] += w / seeds
		}
	}
	if !floats.EqualApprox(got[:], want[:], 0.04) {
		t.Errorf("the samples stand for %.0f, want %.0f", got, want)
	}
}
