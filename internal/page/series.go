package page

import (
	"encoding/json"
	"slices"
)

// series keeps evenly spaced items of a sequence of unknown length, and also the last item.
// When it exceeds a bound it drops every other item, and doubles the spacing.
type series struct {
	maxItems, maxBytes int

	kept   []json.RawMessage // the items whose index is a multiple of stride
	bytes  int               // their size
	last   json.RawMessage
	total  int
	stride int
}

// excerpt is what a series has kept, and how many items it was given.
type excerpt struct {
	Items []json.RawMessage `json:"items"`
	Total int               `json:"total"`
}

func newSeries(maxItems, maxBytes int) *series {
	return &series{maxItems: maxItems, maxBytes: maxBytes, kept: []json.RawMessage{}, stride: 1}
}

func (s *series) add(item json.RawMessage) {
	if s.total%s.stride == 0 {
		s.kept, s.bytes = append(s.kept, item), s.bytes+len(item)
	}
	s.last = item
	s.total++
	for len(s.kept) > 1 && (len(s.kept) >= s.maxItems || s.bytes > s.maxBytes) {
		var half []json.RawMessage
		s.bytes = 0
		for pair := range slices.Chunk(s.kept, 2) {
			half, s.bytes = append(half, pair[0]), s.bytes+len(pair[0])
		}
		s.kept, s.stride = half, 2*s.stride
	}
}

func (s *series) excerpt() excerpt {
	if s.total == 0 || (s.total-1)%s.stride == 0 {
		return excerpt{s.kept, s.total}
	}
	return excerpt{append(slices.Clip(s.kept), s.last), s.total}
}
