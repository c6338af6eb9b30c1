package track

import (
	"slices"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/num/matrix"
)

func TestALabelHasOneFormOfAWord(t *testing.T) {
	for _, c := range []struct{ ranked, phrase, want string }{
		{"invoices invoice refund refunds bank billing card", "", "invoices, refund, bank, billing"},
		{"rechnung rechnungen книги книга", "", "rechnung, книги"},
		{"printer printers toner", "printer printers", "printer, toner"},
		{"state law united states court judge", "united states", "united states, law, court, judge"},
		{"united states state law", "united states", "united states, law"},
	} {
		words := strings.Fields(c.ranked)
		before, after := slices.Repeat([]int32{-1}, len(words)), slices.Repeat([]int32{-1}, len(words))
		if first, second, ok := strings.Cut(c.phrase, " "); ok {
			after[slices.Index(words, first)] = int32(slices.Index(words, second))
		}
		if got := spell(words, phrases(words, matrix.Iota(len(words)), before, after, labelParts)); got != c.want {
			t.Errorf("%s: the label is %q, want %q", c.ranked, got, c.want)
		}
	}
}
