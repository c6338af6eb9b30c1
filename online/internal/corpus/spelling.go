package corpus

import (
	"bytes"
	"slices"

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

// withUsualSpelling returns the documents with one spelling for each word of prose that is written
// both with ß and with ss, as it is in capitals and in Switzerland. That is the commoner of the two.
func (docs Docs) withUsualSpelling() Docs {
	sharpS := []byte("ß")
	lead := map[string]int{} // for each spelling with ß, how many more times it occurs than that with ss
	for _, d := range docs {
		if d.text.prose && bytes.Contains(d.text.packed, sharpS) {
			for word := range d.text.All {
				if bytes.Contains(word, sharpS) {
					lead[string(word)]++
				}
			}
		}
	}
	if len(lead) == 0 {
		return docs
	}
	sharp := map[string]string{} // by the spelling with ss
	for word, n := range lead {
		plain := variant.Fold(word)
		if other := sharp[plain]; n > lead[other] || n == lead[other] && word < other {
			sharp[plain] = word
		}
	}
	usual, holders := map[string]string{}, []int(nil)
	for i, d := range docs {
		holds := bytes.Contains(d.text.packed, sharpS)
		d.text.withDoubleS(func(word []byte) {
			if other, ok := sharp[string(word)]; ok {
				lead[other]--
				holds = true
			}
		})
		if holds && d.text.prose {
			holders = append(holders, i)
		}
	}
	for plain, word := range sharp {
		if lead[word] >= 0 {
			usual[plain] = word
		} else {
			usual[word] = plain
		}
	}
	docs = slices.Clone(docs)
	for _, i := range holders {
		docs[i].text = docs[i].text.Rewrite(func(word []byte, add func([]byte)) {
			if other, ok := usual[string(word)]; ok {
				word = []byte(other)
			}
			add(word)
		})
	}
	return docs
}

// withDoubleS visits the words of prose that hold "ss". It looks at few others, so that English costs little.
func (t Text) withDoubleS(visit func(word []byte)) {
	for rest := t.packed; t.prose; {
		ahead := bytes.Index(rest, []byte("ss"))
		if ahead < 0 {
			return
		}
		var word []byte
		for size := 0; ahead >= 0; rest, ahead = rest[size:], ahead-size {
			word, _, size = nextWord(rest)
		}
		visit(word)
	}
}
