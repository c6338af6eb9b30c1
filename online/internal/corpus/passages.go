package corpus

import "slices"

// Long prose is counted as several passages, which share the document's weight. Words that stand
// near each other say more of a theme than those that are only in the same book.
const (
	// passageWords is the fewest words in a passage. It is also the most that the
	// refinement lets a document weigh, so a document weighs the same whole or in passages.
	passageWords = 1000
	// maxPassages bounds the rows that one document adds. Its passages grow longer instead.
	maxPassages = 32
	// minPassageBytes leaves each passage of an abridged text some dozens of words.
	minPassageBytes = 1 << 10
)

// length returns the number of words, repeats included.
func (t Text) length() (n int) {
	for _, count := range t.All {
		n += count
	}
	return n
}

// countPassages returns into how many passages t is divided. Tokens have no order, and stay whole.
func (t Text) countPassages() int {
	switch {
	case t.passages > 0:
		return int(t.passages)
	case !t.prose || len(t.packed) <= sampledBytes:
		return 1
	}
	return min(maxPassages, max(1, t.length()/passageWords))
}

// appendPassages appends the passages of t, which have about as many words each, and share its memory.
func (t Text) appendPassages(dst []Text) []Text {
	n := t.countPassages()
	if n == 1 {
		return append(dst, t)
	}
	total, seen, rest := t.length(), 0, t.packed
	for i := 1; len(rest) > 0; i++ {
		end := 0
		for seen*n < i*total {
			_, count, size := nextWord(rest[end:])
			seen, end = seen+count, end+size
		}
		if end > 0 {
			dst, rest = append(dst, Text{packed: rest[:end], prose: true, passages: 1}), rest[end:]
		}
	}
	return dst
}

func (t Text) hasPassages() bool { return t.countPassages() > 1 }

// Passages returns weighted texts with each long one replaced by its passages. If there is none, it returns its arguments.
func Passages(texts []Text, weights []float64) ([]Text, []float64) {
	if !slices.ContainsFunc(texts, Text.hasPassages) {
		return texts, weights
	}
	var (
		passages []Text
		shared   []float64
	)
	for i, t := range texts {
		passages = t.appendPassages(passages)
		for n := len(passages) - len(shared); len(shared) < len(passages); {
			shared = append(shared, weights[i]/float64(n))
		}
	}
	return passages, shared
}

// Rows returns how many rows the documents have in [Stream.Corpus]: one for each passage.
func (docs Docs) Rows() (n int) {
	var passages []Text
	for _, d := range docs {
		passages = d.text.appendPassages(passages[:0])
		n += len(passages)
	}
	return n
}
