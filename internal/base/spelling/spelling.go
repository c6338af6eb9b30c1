// Package spelling suggests the name that a mistyped one was meant to be. It must not know
// what the names stand for.
package spelling

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	// maxTypedBytes bounds the time spent on a very long input. No real name is as long.
	maxTypedBytes = 100
	// A name is near if it is within maxSlip edits. A hint also allows one edit for every
	// bytesPerEdit bytes typed. Allowing more edits catches worse typing, and makes more wrong
	// suggestions.
	maxSlip, bytesPerEdit = 2, 3
	// minFragment is the shortest input that is looked for inside names. Shorter ones would match by chance.
	minFragment = 3
)

// nearest returns the name with the smallest Levenshtein distance from typed, and that distance.
func nearest(typed string, names []string) (best string, distance int) {
	typed, distance = typed[:min(len(typed), maxTypedBytes)], 1<<30
	for _, name := range names {
		if d := levenshtein.ComputeDistance(typed, name); d < distance {
			best, distance = name, d
		}
	}
	return best, distance
}

// Slip returns the name that is one or two keystrokes from typed, or "".
func Slip(typed string, names []string) string {
	if best, distance := nearest(typed, names); distance > 0 && distance <= maxSlip {
		return best
	}
	return ""
}

// Hint returns "; did you mean …?" with prefix before the name, or "" if no name is near.
func Hint(typed string, names []string, prefix string) string {
	best, distance := nearest(typed, names)
	if distance > max(maxSlip, len(typed)/bytesPerEdit) {
		best = ""
		for _, name := range names {
			if best == "" && len(typed) >= minFragment && strings.Contains(name, typed) {
				best = name
			}
		}
	}
	if best == "" {
		return ""
	}
	return "; did you mean " + prefix + best + "?"
}
