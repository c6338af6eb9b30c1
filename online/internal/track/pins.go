package track

import (
	"slices"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
)

// Pin is a topic that is always in the model. Package online documents the fields.
type Pin struct {
	Name  string
	Seeds []string
}

// pinned is a pin with its id, which is −1 until a model has shown it.
type pinned struct {
	Pin
	id int
}

// Empty says that the topic is pinned, and that no document is about it.
func (t Topic) Empty() bool { return t.Pinned && t.Share == 0 }

// SetPins replaces the pins. A name that stays keeps its id.
func (r *Registry) SetPins(pins []Pin) {
	if slices.EqualFunc(r.pins, pins, func(a pinned, b Pin) bool { return a.Name == b.Name && slices.Equal(a.Seeds, b.Seeds) }) {
		return
	}
	next := make([]pinned, len(pins))
	for i, p := range pins {
		next[i] = pinned{p, -1}
		if at := slices.IndexFunc(r.pins, func(old pinned) bool { return old.Name == p.Name }); at >= 0 {
			next[i].id = r.pins[at].id
		}
	}
	r.pins, r.pinsChanged = next, true
}

// PinsChanged says that the pins are not those of the last topics that were named.
func (r *Registry) PinsChanged() bool { return r.pinsChanged }

// Seeds returns those of each pin.
func (r *Registry) Seeds() (seeds [][]string) {
	for _, p := range r.pins {
		seeds = append(seeds, p.Seeds)
	}
	return seeds
}

// namePins gives ids to the new pins. It returns the pins that have a column, by
// that, and a topic for each of the others, which has only its seeds and no share.
func (r *Registry) namePins(s Solution) (byColumn map[int]*pinned, empty []Topic) {
	byColumn, previous := map[int]*pinned{}, byID(s.Previous)
	for i := range r.pins {
		p := &r.pins[i]
		if p.id < 0 {
			p.id = r.newID()
		}
		if column, ok := s.Topics.Pinned(i); ok {
			byColumn[column] = p
			continue
		}
		t := Topic{ID: p.id, Label: p.Name, Pinned: true, Moved: 1}
		for _, seed := range p.Seeds {
			t.Words = append(t.Words, corpus.Word{Word: seed, P: 1 / float32(len(p.Seeds))})
		}
		if before := previous[p.id]; before != nil && slices.Equal(before.Words, t.Words) {
			t.Moved = 0
		}
		empty = append(empty, t)
	}
	r.pinsChanged = false
	return byColumn, empty
}

func (r *Registry) encodePins(w *wire.Writer) {
	w.Bool(r.pinsChanged)
	w.Int(len(r.pins))
	for _, p := range r.pins {
		w.Int(p.id + 1)
		w.String(p.Name)
		w.Int(len(p.Seeds))
		for _, seed := range p.Seeds {
			w.String(seed)
		}
	}
}

func (r *Registry) decodePins(in *wire.Reader) {
	const minPinBytes = 5
	r.pinsChanged = in.Bool()
	for range in.Len(minPinBytes) {
		p := pinned{id: in.Int(r.nextID) - 1}
		p.Name = in.String()
		for range in.Len(1) {
			p.Seeds = append(p.Seeds, in.String())
		}
		in.Check(len(p.Seeds) > 0, "a pinned topic has no seeds")
		r.pins = append(r.pins, p)
	}
}
