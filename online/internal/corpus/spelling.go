package corpus

import (
	"bytes"
	"slices"
	"strings"

	"github.com/streamd/streamd/internal/base/variant"
)

// Rewrite returns t with each word replaced by those that change adds, which may be none. The
// words are in memory of their own, unless all have stayed the same.
func (t Text) Rewrite(change func(word []byte, add func(word []byte))) Text {
	var (
		b     Builder
		count int
	)
	add := func(word []byte) { b.Add(word, count) }
	for rest := t.packed; len(rest) > 0; {
		word, n, size := nextWord(rest)
		count, b.breakBefore = n, b.breakBefore || rest[0] == 0
		change(word, add)
		rest = rest[size:]
	}
	if !bytes.Equal(b.packed, t.packed) {
		t.packed = b.packed
	}
	return t
}

// Prose says that the words are those of a text, and not tokens that must stay as they were given.
func (t Text) Prose() bool { return t.prose }

// withUsualSpelling returns the texts with one spelling for each word of prose that is written both with
// ß and with ss, or both with and without a Greek accent, as it is in capitals. That is the commoner of the two.
func withUsualSpelling(texts []Text) []Text {
	counts, holders := map[string]int{}, []int(nil)
	for i, t := range texts {
		if t.prose && hasMarkedLetter(t.packed) {
			holders = append(holders, i)
			for word := range t.All {
				if hasMarkedLetter(word) {
					counts[string(word)]++
				}
			}
		}
	}
	marked, anySharp := map[string]string{}, false // the commonest, by its spelling in capitals
	for word, n := range counts {
		plain := variant.FromCapitals(word)
		if other := marked[plain]; plain != word && (n > counts[other] || n == counts[other] && word < other) {
			marked[plain], anySharp = word, anySharp || strings.Contains(word, "ß")
		}
	}
	for i := 0; anySharp && i < len(texts); i++ {
		holds := false
		texts[i].withDoubleS(func(word []byte) {
			if _, ok := marked[string(word)]; ok {
				counts[string(word)]++
				holds = true
			}
		})
		if holds {
			holders = append(holders, i)
		}
	}
	usual := map[string][]byte{}
	for plain, word := range marked {
		if counts[plain] > counts[word] {
			usual[word] = []byte(plain)
		} else if counts[plain] > 0 {
			usual[plain] = []byte(word)
		}
	}
	if len(usual) == 0 {
		return texts
	}
	respelled := slices.Clone(texts)
	for _, i := range holders {
		respelled[i] = texts[i].Rewrite(func(word []byte, add func([]byte)) {
			if other, ok := usual[string(word)]; ok {
				word = other
			}
			add(word)
		})
	}
	return respelled
}

// hasMarkedLetter reports whether some bytes may hold ß or a Greek letter. Each of those begins with the same byte as α or as ω.
func hasMarkedLetter(b []byte) bool {
	return bytes.IndexByte(b, "α"[0]) >= 0 || bytes.IndexByte(b, "ω"[0]) >= 0 || bytes.Contains(b, []byte("ß"))
}

// withDoubleS visits the words of prose that hold "ss". It looks at few others, so that English costs little.
func (t Text) withDoubleS(visit func(word []byte)) {
	for rest := t.packed; t.prose; {
		ahead := bytes.Index(rest, []byte("ss"))
		if ahead < 0 {
			return
		}
		var word []byte
		for ahead >= 0 {
			next, _, size := nextWord(rest)
			word, rest, ahead = next, rest[size:], ahead-size
		}
		visit(word)
	}
}
