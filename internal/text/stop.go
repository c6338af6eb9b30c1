package text

import (
	_ "embed"
	"strings"
)

//go:embed stop/en.txt
var english string

var stopWords = func() map[string]bool {
	words := map[string]bool{}
	for word := range strings.FieldsSeq(english) {
		words[word] = true
	}
	return words
}()
