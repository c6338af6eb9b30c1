package files

import (
	"bytes"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/streamd/streamd/ingest/internal/record"
)

// An array of records is sought this many objects deep, and under a dotted name of this length.
// They bound the memory of an outline.
const maxWrapperDepth, maxWrapperName = 8, 256

// outline is what the head of a file shows of the one object that it holds. Names are dotted paths.
type outline struct {
	arrays  []string        // These are arrays of objects.
	inner   []string        // These are arrays of objects within those, at any depth.
	others  []string        // These are all other members, objects included.
	simple  []string        // These of the others are strings, numbers or the like.
	fields  map[string]bool // This holds the members of the objects in arrays, in lower case.
	decoder *jsontext.Decoder
	head    []byte
}

// walk reads an object as far as the head goes.
func (o *outline) walk(prefix string, depth int) error {
	_, err := o.decoder.ReadToken()
	for err == nil && o.decoder.PeekKind() == '"' {
		var token jsontext.Token
		token, err = o.decoder.ReadToken()
		if err != nil {
			break
		}
		name := prefix + strings.TrimSpace(token.String())
		rest := bytes.TrimLeft(o.head[o.decoder.InputOffset():], ": \t\n[")
		enter := depth < maxWrapperDepth && len(name) < maxWrapperName
		switch kind := o.decoder.PeekKind(); {
		case kind == '[' && bytes.HasPrefix(rest, []byte("{")):
			o.arrays = append(o.arrays, name)
			if enter {
				err = o.walkArray(name+".", depth+1)
				continue
			}
		case kind == '{' && enter:
			o.others = append(o.others, name)
			err = o.walk(name+".", depth+1)
			continue
		case kind == '[' || kind == '{':
			o.others = append(o.others, name)
		default:
			o.others, o.simple = append(o.others, name), append(o.simple, name)
		}
		err = o.decoder.SkipValue()
	}
	if err == nil {
		_, err = o.decoder.ReadToken()
	}
	return err
}

// walkArray reads an array as far as the head goes, and notes the members of its objects.
func (o *outline) walkArray(prefix string, depth int) error {
	_, err := o.decoder.ReadToken()
	for err == nil && o.decoder.PeekKind() != ']' {
		if o.decoder.PeekKind() != '{' {
			err = o.decoder.SkipValue()
			continue
		}
		element := outline{fields: o.fields, decoder: o.decoder, head: o.head}
		err = element.walk(prefix, depth)
		o.inner = append(append(o.inner, element.arrays...), element.inner...)
		for _, name := range element.others {
			o.fields[strings.ToLower(name)] = true
		}
	}
	if err == nil {
		_, err = o.decoder.ReadToken()
	}
	return err
}

// innermost returns the deepest array, from the given one down, that holds all the fields.
func (o *outline) innermost(array string, fields []string) string {
	for _, name := range o.inner {
		if isWithin(name, array) && !slices.ContainsFunc(fields, func(f string) bool { return f != "" && !isWithin(f, name) }) {
			array = name
		}
	}
	return array
}

// isWithin reports whether a dotted name lies within the value at a path.
func isWithin(name, path string) bool {
	return len(name) > len(path) && name[len(path)] == '.' && strings.EqualFold(name[:len(path)], path)
}

func hasName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(n string) bool { return strings.EqualFold(n, name) })
}

// objectLayout says how a file that is one object holds its records.
func (r *reader) objectLayout(head []byte) jsonLayout {
	o := outline{fields: map[string]bool{}, head: head, decoder: jsontext.NewDecoder(bytes.NewReader(head), record.Lenient...)}
	_ = o.walk("", 1) // The head may end within the object.
	texts := r.parse.TextNames()
	holdsText := func(array string) bool {
		return slices.ContainsFunc(texts, func(f string) bool { return o.fields[strings.ToLower(array+"."+f)] })
	}
	isOutermost := func(array string) bool { return !strings.Contains(array, ".") }
	// An object that has a wanted field of its own is one record.
	if slices.ContainsFunc(texts, func(f string) bool { return hasName(o.simple, f) || hasName(o.arrays, f) }) {
		if at := slices.IndexFunc(o.arrays, holdsText); at >= 0 && !r.inFolder && !hasName(texts, o.arrays[at]) {
			r.warn(r.name, "the file is one document, since its object has a text of its own; for a document from each object in its list, set --text-field "+record.ShowName(o.arrays[at]+"."+texts[0]))
		}
		return jsonLayout{}
	}
	for _, array := range o.arrays {
		if !slices.ContainsFunc(texts, func(f string) bool { return isWithin(f, array) }) {
			continue
		}
		if hasName(o.simple, r.parse.IDField) || hasName(o.simple, r.parse.TimeField) {
			return jsonLayout{}
		}
		if r.inFolder {
			r.warnOnce(r.name, "this file, and any like it, is one document; give files by name to make each object in "+record.ShowName(array)+" a document")
			return jsonLayout{}
		}
		wanted := slices.Concat(r.parse.TextFieldsOrDefault(), []string{r.parse.IDField, r.parse.TimeField})
		return jsonLayout{shape: jsonWrapped, array: o.innermost(array, wanted)}
	}
	switch {
	case slices.ContainsFunc(texts, func(f string) bool { return hasName(o.others, f) }):
		return jsonLayout{shape: jsonTable}
	case hasName(o.others, "tokens") || hasName(o.others, "counts"):
		return jsonLayout{}
	case slices.ContainsFunc(o.arrays, isOutermost):
		withText := slices.DeleteFunc(o.arrays, func(array string) bool { return !holdsText(array) })
		return jsonLayout{shape: jsonWrapped, nested: len(withText) > 0 && !slices.ContainsFunc(withText, isOutermost)}
	case len(o.arrays) > 0 && !slices.ContainsFunc(o.simple, func(name string) bool { return hasName(texts, name[strings.LastIndex(name, ".")+1:]) }):
		return jsonLayout{shape: jsonWrapped, nested: true}
	case len(o.others) > 0 && !hasName(o.simple, o.others[0]):
		return jsonLayout{shape: jsonTable}
	}
	return jsonLayout{}
}
