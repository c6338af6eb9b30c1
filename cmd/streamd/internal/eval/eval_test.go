package eval

import (
	"math"
	"strings"
	"testing"

	"github.com/streamd/streamd/online"
)

func TestScoresOfACaseThatCanBeWorkedByHand(t *testing.T) {
	half := func(a, b string) []online.Word { return []online.Word{{Word: a, P: 0.5}, {Word: b, P: 0.5}} }
	s := New([]online.Topic{{ID: 7, Words: half("a", "b")}, {ID: 3, Words: half("c", "d")}}, 2)
	var docs []online.Document
	for _, text := range []string{"a b a b", "a b a x", "c c c c", "a b c d"} {
		var d online.Document
		for word := range strings.FieldsSeq(text) {
			d.Add([]byte(word), 1000)
		}
		docs = append(docs, d)
	}
	s.Add(docs)
	got, err := s.Scores()
	// Eleven known words in documents of one topic, and four in one that is half of each.
	nll := (11*-math.Log(0.5*0.995) + 4*-math.Log(0.25)) / 15
	// a and b always meet. c is in two documents of four, and d in one of those.
	npmi := (1 + math.Log(2)/math.Log(4)) / 2
	if err != nil || got.Coverage != 15.0/16 || got.Diversity != 1 || math.Abs(got.NPMI-npmi) > 1e-9 || math.Abs(got.Simplex-nll) > 1e-3 || math.Abs(got.Completion-nll) > 5e-3 {
		t.Errorf("got %+v (%v), want nll %.3f and npmi %.3f", got, err, nll, npmi)
	}
}
