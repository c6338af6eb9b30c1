package words

import (
	"maps"
	"math/rand/v2"
	"testing"
)

func TestTableAgreesWithAMap(t *testing.T) {
	var table Table
	rng, want := rand.New(rand.NewPCG(1, 1)), map[string]int32{}
	for range 50_000 {
		// These words of zeros and ones differ in little but their length, and unrelated bytes follow
		// them in memory.
		buffer := make([]byte, 1+rng.IntN(40))
		for i := range buffer {
			buffer[i] = byte(rng.IntN(8) / 7)
		}
		word := buffer[:rng.IntN(len(buffer)+1)]
		id, known := want[string(word)]
		if got, ok := table.Find(word); ok != known || ok && got != id || Hash(word) != Hash([]byte(string(word))) {
			t.Fatalf("%q: found %d, %v; want %d, %v", word, got, ok, id, known)
		}
		if got, ok := table.FindString(string(word)); ok != known || ok && got != id {
			t.Fatalf("%q: found %d, %v as a string", word, got, ok)
		}
		if !known {
			id = int32(len(want))
			want[string(word)] = id
		}
		if got := table.Add(word); got != id || table.Len() != len(want) {
			t.Fatalf("%q: added as %d, want %d", word, got, id)
		}
	}
	got := map[string]int32{}
	for id := range int32(table.Len()) {
		got[string(table.Word(nil, id))] = id
	}
	if !maps.Equal(got, want) {
		t.Errorf("Word gives %d words of %d, or other numbers", len(got), len(want))
	}
}
