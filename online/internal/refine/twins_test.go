package refine

import (
	"slices"
	"testing"

	"github.com/streamd/streamd/internal/num/matrix"
)

// All eight topics have the ten commonest words, and the first two lead with other words that overlap.
func TestTwinsShareLeadingWordsThatOthersLack(t *testing.T) {
	for shift, want := range map[int][][2]int{leadingWords - twinWords: {{0, 1}}, leadingWords - twinWords + 1: nil} {
		topics := matrix.NewDense(40, 8)
		for word := range leadingWords {
			copy(topics.Padded(word), topics.Filled(1))
			topics.Row(20 + word)[0], topics.Row(20 + shift + word)[1] = 2, 3
		}
		topics.NormaliseColumns(1)
		if got := twins(topics); !slices.Equal(got, want) {
			t.Errorf("with %d words in common, the twins are %v, want %v", leadingWords-shift, got, want)
		}
	}
}
