package intake

import (
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

// SetStopWords tells an engine which stop words its records are parsed with.
//
// The parser decides which of the engine's words they rule out, because an entry
// is folded and split as a text is, and a Chinese one can be half of a word.
func SetStopWords(e *online.Engine, list []string) {
	var doc online.Document
	with, without := ingest.NewParser(ingest.ParseOptions{StopWords: list}), ingest.NewParser(ingest.ParseOptions{})
	words := func(p *ingest.Parser, text []byte) int {
		p.Parse(&doc, &ingest.Record{Value: text})
		return doc.Len()
	}
	e.SetStopWords(list, func(word []byte) bool { return words(with, word) < words(without, word) })
}
