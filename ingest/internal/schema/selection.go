package schema

import "strings"

// Selection says which fields of a value are worth writing. It goes by their names and not by
// their places, so it may keep more than is wanted. A nil Selection keeps every field.
type Selection []selected

type selected struct {
	name string
	last bool // The name ends a path, so all that lies within the field is wanted.
}

// Select returns a selection that keeps the fields at some dotted paths. Letter case does not matter.
func Select(paths ...string) Selection {
	s := Selection{}
	for _, path := range paths {
		names := strings.Split(path, ".")
		for i, name := range names {
			s = append(s, selected{foldName(name), i == len(names)-1})
		}
	}
	return s
}

func foldName(name string) string { return strings.ToLower(strings.TrimSpace(name)) }

// enter reports whether to write a field, whose name must have been folded, and returns the selection within it.
func (s Selection) enter(name string) (within Selection, wanted bool) {
	for _, one := range s {
		if one.name == name && one.last {
			return nil, true
		}
		wanted = wanted || one.name == name
	}
	return s, wanted || s == nil
}
