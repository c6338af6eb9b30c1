package corpus

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/base/wire"
)

func proseOf(words ...string) Text {
	var b Builder
	for _, word := range words {
		b.Add([]byte(word), 1)
	}
	return b.Text(true)
}

func countsOf(t Text) map[string]int {
	counts := map[string]int{}
	for word, count := range t.All {
		counts[string(word)] += count
	}
	return counts
}

// chapters returns a text of four chapters of equal length. Each has its own words, which begin with its letter.
func chapters(rng *rand.Rand, length, distinct int) Text {
	words, zipf := make([]string, length), rand.NewZipf(rng, 1.1, 1, uint64(distinct))
	for i := range words {
		words[i] = fmt.Sprintf("%cword%d", 'a'+4*i/length, zipf.Uint64())
	}
	return proseOf(words...)
}

func TestALongTextOfFewWordsKeepsEveryCount(t *testing.T) {
	text := chapters(rand.New(rand.NewPCG(1, 1)), 50_000, 40)
	if got := text.abridged(sampledBytes); len(got.packed) > sampledBytes || !maps.Equal(countsOf(got), countsOf(text)) {
		t.Errorf("%d bytes have the counts %v", len(got.packed), countsOf(got))
	}
}

func TestEveryPartOfALongTextCounts(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, length := range []int{1200, 5000, 200_000} {
		text := chapters(rng, length, 100_000)
		got := text.abridged(sampledBytes)
		if len(got.packed) > sampledBytes || !wellPacked(got.packed) || !bytes.Equal(got.abridged(sampledBytes).packed, got.packed) {
			t.Fatalf("%d words give %d bytes, which are malformed or change again", length, len(got.packed))
		}
		if !bytes.Equal(got.Beginning().packed, text.Beginning().packed) || !bytes.HasSuffix(got.packed, text.packed[len(text.packed)-closingBytes/2:]) {
			t.Errorf("%d words lose their opening or their closing", length)
		}
		shares := map[byte]float64{}
		for word, count := range got.All {
			shares[word[0]] += float64(count) / float64(length)
		}
		for _, chapter := range []byte("abcd") {
			if math.Abs(shares[chapter]-0.25) > 0.01 {
				t.Errorf("of %d words, chapter %c has %.3f", length, chapter, shares[chapter])
			}
		}
	}
}

func TestTheCommonWordsOfLongTextsAreNoBoilerplate(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	var docs Docs
	for range 30 {
		docs = append(docs, Doc{text: chapters(rng, 8000, 50).abridged(sampledBytes)})
	}
	if counts := countsOf(FindBoilerplate(docs).Strip(docs[0].text)); counts["cword0"] == 0 {
		t.Errorf("only %v are left", counts)
	}
}

func TestPassagesKeepTheirWordsAndShareTheWeight(t *testing.T) {
	whole := chapters(rand.New(rand.NewPCG(4, 4)), 40_000, 5000)
	var saved bytes.Buffer
	w := wire.NewWriter(&saved)
	whole.abridged(sampledBytes).Encode(w)
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	tokens := Text{packed: whole.packed}
	for want, text := range map[int]Text{maxPassages: whole, sampledBytes / minPassageBytes: DecodeText(wire.NewReader(saved.Bytes())), 1: tokens} {
		passages, weights := Passages([]Text{proseOf("short"), text}, []float64{1, 3})
		if len(passages) != 1+want || weights[0] != 1 || math.Abs(floats.Sum(weights)-4) > 1e-9 {
			t.Fatalf("got the weights %v, want %d that share 3 after the first", weights, want)
		}
		for i, passage := range passages[1:] {
			own := 0
			for word, count := range passage.All {
				if int(word[0]-'a') == 4*i/want {
					own += count
				}
			}
			if share := float64(own) / float64(passage.length()); want > 1 && share < 0.9 {
				t.Errorf("passage %d of %d has only %.2f from its chapter", i, want, share)
			}
		}
	}
}

func TestTheRoomOfEarlyDocumentsIsBounded(t *testing.T) {
	extra := 0
	for number := range uint64(100_000) {
		extra += roomFor(number) - sampledBytes
	}
	if extra > 32<<20 || roomFor(0) != maxSampledBytes {
		t.Errorf("they get %d bytes more, and the first %d", extra, roomFor(0))
	}
}
