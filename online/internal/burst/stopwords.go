package burst

import "slices"

// DropWords removes some words from the stored documents.
func (s *Store) DropWords(drops func(word string) bool) {
	for id, n := range s.frequency {
		if n > 0 && drops(s.spell(int32(id))) {
			s.frequency[id] = 0
		}
	}
	dropped := func(t token) bool { return s.frequency[t.word()] == 0 }
	for place := range s.docs {
		d := &s.docs[place]
		for i := 1; i < len(d.tokens); i++ {
			if dropped(d.tokens[i-1]) {
				d.tokens[i] |= 1 // a phrase break
			}
		}
		d.tokens = slices.DeleteFunc(d.tokens, dropped)
	}
}
