package intake

import (
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

// SetWords tells an engine which stop words and words to keep its records are parsed with.
//
// The parser decides which of the engine's words they rule out, because an entry
// is folded and split as a text is, and a Chinese one can be half of a word.
func SetWords(e *online.Engine, list, keep []string) {
	e.SetKeepWords(keep)
	var doc online.Document
	with, without := ingest.NewParser(ingest.ParseOptions{StopWords: list, KeepWords: keep}), ingest.NewParser(ingest.ParseOptions{KeepWords: keep})
	words := func(p *ingest.Parser, text []byte) int {
		p.Parse(&doc, &ingest.Record{Value: text})
		return doc.Len()
	}
	e.SetStopWords(list, func(word []byte) bool { return words(with, word) < words(without, word) })
}
