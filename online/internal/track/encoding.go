package track

import (
	"math"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
)

// Encode writes the registry.
func (r *Registry) Encode(w *wire.Writer) {
	w.Int(r.nextID)
	for _, entries := range [][]entry{r.live, r.retired} {
		w.Int(len(entries))
		for _, e := range entries {
			w.Int(e.id)
			w.Bool(e.surging)
			encodeWords(w, e.signature)
		}
	}
}

// DecodeRegistry reads what [Registry.Encode] wrote.
func DecodeRegistry(r *wire.Reader) *Registry {
	const minEntryBytes = 3
	registry := &Registry{nextID: r.Int(math.MaxInt32)}
	for _, entries := range []*[]entry{&registry.live, &registry.retired} {
		for range r.Len(minEntryBytes) {
			*entries = append(*entries, entry{id: r.Int(registry.nextID - 1), surging: r.Bool(), signature: decodeWords(r)})
		}
	}
	return registry
}

func encodeWords(w *wire.Writer, words []corpus.Word) {
	w.Int(len(words))
	for _, word := range words {
		w.String(word.Word)
		w.Float32s(word.P)
	}
}

func decodeWords(r *wire.Reader) []corpus.Word {
	const minWordBytes = 6
	words := make([]corpus.Word, r.Len(minWordBytes))
	for i := range words {
		words[i] = corpus.Word{Word: r.String(), P: corpus.DecodeProbability(r)}
	}
	return words
}
