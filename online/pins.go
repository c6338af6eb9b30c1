package online

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/streamd/streamd/online/internal/track"
)

// These bound the pinned topics. Each takes a pass over its documents at every full solve, and its name is in every model.
const maxPins, maxSeeds, maxNameLength = 200, 100, 100

// Pin is a topic that is always in the model, under one name and one id. It
// learns its other words from the documents. While they lack its seeds, it has only those, and no share.
type Pin struct {
	Name  string   // its label
	Seeds []string // words, spelled as those of a [Document]
}

// Check returns an error if the name is not one short line of text, or if there are no seeds or too many.
func (p Pin) Check() error {
	switch {
	case strings.TrimSpace(p.Name) == "":
		return errors.New("the name is empty")
	case utf8.RuneCountInString(p.Name) > maxNameLength:
		return fmt.Errorf("the name is over the limit of %d characters", maxNameLength)
	case !utf8.ValidString(p.Name) || strings.ContainsFunc(p.Name, unicode.IsControl):
		return fmt.Errorf("the name %q has a control character, or is not UTF-8", p.Name)
	case len(p.Seeds) == 0 || len(p.Seeds) > maxSeeds:
		return fmt.Errorf("%q has %d seed words, and needs 1 to %d", p.Name, len(p.Seeds), maxSeeds)
	case slices.ContainsFunc(p.Seeds, func(seed string) bool { return seed == "" || len(seed) > MaxWordBytes }):
		return fmt.Errorf("a seed word of %q is empty, or over %d bytes", p.Name, MaxWordBytes)
	}
	return nil
}

// SetPins says which topics are pinned, from the next solve on. They are saved with the engine.
// A name that it had before keeps its id, whatever its seeds. If it fails, nothing changes.
func (e *Engine) SetPins(pins []Pin) error {
	if most := min(maxPins, MaxTopics-e.options.Topics); len(pins) > most {
		return fmt.Errorf("%d pinned topics are over the limit of %d", len(pins), most)
	}
	own := make([]track.Pin, len(pins))
	for i, p := range pins {
		if err := p.Check(); err != nil {
			return err
		}
		if slices.ContainsFunc(pins[:i], func(other Pin) bool { return other.Name == p.Name }) {
			return fmt.Errorf("%q is pinned twice", p.Name)
		}
		own[i] = track.Pin{Name: p.Name, Seeds: slices.Compact(slices.Sorted(slices.Values(p.Seeds)))}
	}
	e.registry.SetPins(own)
	return nil
}
