package corpus

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"testing"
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
	text := chapters(rand.New(rand.NewPCG(1, 1)), 50_000, 80)
	if got := text.abridged(); len(got.packed) > sampledBytes || !maps.Equal(countsOf(got), countsOf(text)) {
		t.Errorf("%d bytes have the counts %v", len(got.packed), countsOf(got))
	}
}

func TestEveryPartOfALongTextCounts(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, length := range []int{1200, 5000, 200_000} {
		text := chapters(rng, length, 100_000)
		got := text.abridged()
		if len(got.packed) > sampledBytes || !wellPacked(got.packed) || !bytes.Equal(got.abridged().packed, got.packed) {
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
		docs = append(docs, Doc{text: chapters(rng, 8000, 50).abridged()})
	}
	if counts := countsOf(FindBoilerplate(docs).Strip(docs[0].text)); counts["cword0"] == 0 {
		t.Errorf("only %v are left", counts)
	}
}
