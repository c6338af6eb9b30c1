// Package spelling finds the name that a mistyped one stands for.
package spelling

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

func nearest(typed string, names []string) (best string, distance int) {
	typed, distance = typed[:min(len(typed), 100)], 1<<30
	for _, name := range names {
		if d := levenshtein.ComputeDistance(typed, name); d < distance {
			best, distance = name, d
		}
	}
	return best, distance
}

// Slip returns the name that is one or two keystrokes from typed, or "".
func Slip(typed string, names []string) string {
	if best, distance := nearest(typed, names); distance == 1 || distance == 2 {
		return best
	}
	return ""
}

// Hint returns "; did you mean …?" with prefix before the name, or "" if no name is near.
func Hint(typed string, names []string, prefix string) string {
	best, distance := nearest(typed, names)
	if distance > max(2, len(typed)/3) {
		best = ""
		for _, name := range names {
			if best == "" && len(typed) > 2 && strings.Contains(name, typed) {
				best = name
			}
		}
	}
	if best == "" {
		return ""
	}
	return "; did you mean " + prefix + best + "?"
}
