package online

import (
	"time"

	"github.com/streamd/streamd/online/internal/corpus"
)

// Limits on a document.
const (
	MinWords     = corpus.MinWords     // 3, the fewest words that hold a triple
	MaxWordBytes = corpus.MaxWordBytes // 127; a longer word is left out
	MaxCount     = corpus.MaxCount     // 2²⁰, the highest count of one word
)

// Document is a sequence of words. The zero value is empty, and one can be reused.
type Document struct {
	// Time is when the document was written, or zero if that is not known.
	Time time.Time
	// Prose says that the words are those of a text, in its order. Runs of words
	// that many such documents share are boilerplate, and are kept out of topics.
	Prose bool
	// ID is what the document is called in its source, if anything.
	ID []byte
	// Place says where it came from, and Excerpt is how it begins. Only [Options.Examples] needs them.
	Place, Excerpt []byte

	words corpus.Builder
}

// Reset empties d.
func (d *Document) Reset() {
	d.Time, d.Prose = time.Time{}, false
	d.ID, d.Place, d.Excerpt = d.ID[:0], d.Place[:0], d.Excerpt[:0]
	d.words.Reset()
}

// Add appends count occurrences of a word. It leaves out a word that is empty
// or too long and a count below one, and holds a count to MaxCount.
func (d *Document) Add(word []byte, count int) { d.words.Add(word, count) }

// Break says that the next word does not follow straight on the last, so the two are no phrase.
func (d *Document) Break() { d.words.Break() }

// Len returns the number of words, repeats included.
func (d *Document) Len() int { return d.words.Len() }

// All calls yield with each word and count, as they were added.
func (d *Document) All(yield func(word []byte, count int) bool) { d.text().All(yield) }

func (d *Document) text() corpus.Text { return d.words.Text(d.Prose) }
