package corpus

import "github.com/streamd/streamd/internal/base/words"

// DropWords removes some words from the prose documents that the stream keeps, as if
// they had been stop words all along. It reports whether any document has changed.
func (s *Stream) DropWords(drops func(word []byte) bool) (changed bool) {
	var (
		seen    words.Table
		dropped []level // by number in seen, as marks for runScanner.without
		scanner runScanner
	)
	for _, docs := range s.lists() {
		for i := range docs {
			text, holdsAny := &docs[i].text, false
			if !text.prose {
				continue
			}
			scanner.marks = scanner.marks[:0]
			for word := range text.All {
				id := seen.Add(word)
				if int(id) == len(dropped) {
					dropped = append(dropped, occasional)
					if drops(word) {
						dropped[id]++
					}
				}
				scanner.marks, holdsAny = append(scanner.marks, dropped[id]), holdsAny || dropped[id] > occasional
			}
			if holdsAny {
				text.packed, changed = append([]byte{}, scanner.without(text.packed, occasional)...), true
			}
		}
	}
	return changed
}

// lists returns all the documents that the stream keeps. One document may be in several lists.
func (s *Stream) lists() []Docs {
	return []Docs{s.sample.docs, s.recent, s.arrivals.docs, s.adopted.docs}
}
