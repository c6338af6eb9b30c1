package corpus

import (
	"slices"

	"github.com/streamd/streamd/internal/base/wire"
)

// Source is what a document can be shown by, as an example.
type Source struct{ ID, Excerpt []byte }

// clone returns a copy that has memory of its own. It accepts a nil receiver.
func (s *Source) clone() *Source {
	if s == nil {
		return nil
	}
	both := slices.Concat(s.ID, s.Excerpt)
	return &Source{both[:len(s.ID)], both[len(s.ID):]}
}

// Encode writes the source.
func (s *Source) Encode(w *wire.Writer) {
	w.Bytes(s.ID)
	w.Bytes(s.Excerpt)
}

// DecodeSource reads what [Source.Encode] wrote, into memory of its own.
func DecodeSource(r *wire.Reader) *Source { return (&Source{r.Bytes(), r.Bytes()}).clone() }

// Source returns the text's source, which is nil if none is kept.
func (t Text) Source() *Source { return t.source }

// From returns the text with a source. A segment copies both, if it keeps the text.
func (t Text) From(s *Source) Text {
	t.source = s
	return t
}

// ReduceSources replaces the source of each document that has one, in the stream and in
// some more documents. The function must not change its argument, which may be shared.
func (s *Stream) ReduceSources(more Docs, reduce func(*Source) *Source) {
	for _, docs := range append(s.lists(), more) {
		for i := range docs {
			if text := &docs[i].text; text.source != nil {
				text.source = reduce(text.source)
			}
		}
	}
}
