package burst

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
)

func arrivals(texts [][]string) (out []corpus.Arrival) {
	for _, text := range texts {
		var b corpus.Builder
		for _, word := range text {
			b.Add([]byte(word), 1)
		}
		out = append(out, corpus.Arrival{Text: b.Text(true), Weight: 1, Time: 1})
	}
	return out
}

func randomTexts(rng *rand.Rand, n, vocabulary int) [][]string {
	texts := make([][]string, n)
	for i := range texts {
		for range 4 {
			texts[i] = append(texts[i], fmt.Sprint("w", rng.IntN(vocabulary)))
		}
	}
	return texts
}

// bruteScore counts a term in every window, and takes the likelihood ratio from the binomial distribution.
func bruteScore(texts [][]string, fresh int, term []string) (best float64) {
	count := func(texts [][]string) (n float64) {
		for _, text := range texts {
			if slices.Contains(text, term[0]) && slices.Contains(text, term[len(term)-1]) {
				n++
			}
		}
		return n
	}
	for n := shortestWindow; 2*n <= len(texts); n *= 2 {
		in, all, share := count(texts[len(texts)-n:]), count(texts), float64(n)/float64(len(texts))
		if in >= minDocuments && in/share >= minRatio*(all-in)/(1-share) && count(texts[len(texts)-min(n, fresh):]) > 0 {
			fitted := 0.0
			if in < all {
				fitted = distuv.Binomial{N: all, P: in / all}.LogProb(in)
			}
			best = max(best, fitted-distuv.Binomial{N: all, P: share}.LogProb(in))
		}
	}
	return best
}

func TestDetectEqualsBruteForce(t *testing.T) {
	const vocabulary, fresh, threshold = 30, 20, 3
	found := 0
	for seed := range uint64(10) {
		var s Store
		texts := randomTexts(rand.New(rand.NewPCG(seed, 1)), 300, vocabulary)
		s.Add(arrivals(texts[:len(texts)-fresh]), 1)
		s.Add(arrivals(texts[len(texts)-fresh:]), 1)
		got := map[string]float64{} // the best score of a word alone, and of a pair with it
		for _, b := range s.Detect(2, threshold) {
			for _, word := range b.Term {
				key := fmt.Sprint(word, " ", len(b.Term))
				got[key] = max(got[key], b.Score)
			}
			found++
		}
		for a := range vocabulary {
			word := fmt.Sprint("w", a)
			want := [2]float64{bruteScore(texts, fresh, []string{word}) + wordBonus}
			for b := range vocabulary {
				if b != a {
					want[1] = max(want[1], bruteScore(texts, fresh, []string{word, fmt.Sprint("w", b)}))
				}
			}
			for i, score := range want {
				if got := got[fmt.Sprint(word, " ", i+1)]; math.Abs(max(got, threshold)-max(score, threshold)) > 1e-6 {
					t.Errorf("seed %d: %s scores %g in a term of %d, want %g", seed, word, got, i+1, score)
				}
			}
		}
	}
	if found < 20 {
		t.Errorf("only %d bursts were compared", found)
	}
}

func TestTheStoreIsBoundedAndSurvivesEncoding(t *testing.T) {
	var s, loaded Store
	rng := rand.New(rand.NewPCG(1, 1))
	for range 12 {
		s.Add(arrivals(randomTexts(rng, 20_000, math.MaxInt32)), 1)
	}
	if live := 4 * maxStored; s.Len() != maxStored || s.dictionary.Len() > 2*live {
		t.Errorf("%d documents are stored, with %d words", s.Len(), s.dictionary.Len())
	}
	var b bytes.Buffer
	w := wire.NewWriter(&b)
	s.Encode(w)
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	r := wire.NewReader(b.Bytes())
	loaded.Decode(r)
	story := arrivals(slices.Repeat([][]string{{"volcano", "ash"}}, 4))
	s.Add(story, 1)
	loaded.Add(story, 1)
	if want, got := s.Detect(1, 18), loaded.Detect(3, 18); r.Close() != nil || len(want) != 3 || !reflect.DeepEqual(got, want) {
		t.Errorf("the loaded store finds %+v, want %+v (%v)", got, want, r.Close())
	}
}
