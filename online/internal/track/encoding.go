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
			encodeWords(w, e.signature)
			encodeWords(w, e.origin)
		}
	}
	r.encodePins(w)
	r.stories.store.Encode(w)
	w.Int(int(r.stories.lastKey))
	w.Int(len(r.stories.all))
	for _, s := range r.stories.all {
		s.encode(w)
	}
	w.Int(r.formerIDs)
}

// DecodeRegistry reads what [Registry.Encode] wrote. The formats without stories
// have no origins either, so there an id promises what it means at the time.
func DecodeRegistry(r *wire.Reader, hasStories bool) *Registry {
	const minEntryBytes = 3
	registry := &Registry{nextID: r.Int(math.MaxInt32)}
	for _, entries := range []*[]entry{&registry.live, &registry.retired} {
		for range r.Len(minEntryBytes) {
			e := entry{id: r.Int(registry.nextID - 1)}
			if hasStories {
				e.signature, e.origin = decodeWords(r), decodeWords(r)
			} else {
				r.Bool() // whether it was surging
				e.signature = decodeWords(r)
				e.origin = e.signature
			}
			*entries = append(*entries, e)
		}
	}
	if ss := &registry.stories; hasStories {
		registry.decodePins(r)
		ss.store.Decode(r)
		ss.lastKey = int32(r.Int(math.MaxInt32))
		for range r.Int(maxStories) {
			ss.all = append(ss.all, decodeStory(r, registry.nextID))
		}
		registry.formerIDs = r.Int(registry.nextID)
	}
	return registry
}

func (s *story) encode(w *wire.Writer) {
	for _, n := range []int{int(s.key), s.id, int(s.state), s.window, s.age, s.described} {
		w.Int(n)
	}
	w.Float64s(s.usualShare, s.share, s.peak, s.burst.Documents, s.burst.Usual)
	s.burst.Began.Encode(w)
	w.Int(len(s.term))
	for _, word := range s.term {
		w.String(word)
	}
	w.String(s.label)
	encodeWords(w, s.keywords)
}

func decodeStory(r *wire.Reader, nextID int) *story {
	const maxTermWords = 2
	s := &story{
		key: int32(r.Int(math.MaxInt32)), id: r.Int(nextID - 1), state: storyState(r.Int(int(closed))),
		window: r.Int(math.MaxUint16), age: r.Int(math.MaxInt32), described: r.Int(math.MaxUint16),
		usualShare: r.Float64(), share: r.Float64(), peak: r.Float64(), burst: Burst{r.Float64(), r.Float64(), corpus.DecodeMillis(r)},
	}
	for range r.Int(maxTermWords) {
		s.term = append(s.term, r.String())
	}
	s.label, s.keywords = r.String(), decodeWords(r)
	return s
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
