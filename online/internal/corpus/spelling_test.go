package corpus

import (
	"strings"
	"testing"
)

func TestAWordHasItsCommonerSpelling(t *testing.T) {
	var tokens Builder
	tokens.Add([]byte("strasse"), 5)
	docs := Docs{{text: proseOf("straße", "kuß", "class")}, {text: proseOf("bus", "kuss", "strasse")}, {text: proseOf("kuss", "straße")}, {text: tokens.Text(false)}}
	var got []string
	for _, d := range docs.withUsualSpelling() {
		for word := range d.text.All {
			got = append(got, string(word))
		}
	}
	if got := strings.Join(got, " "); got != "straße kuss class bus kuss straße kuss straße strasse" {
		t.Errorf("got %q", got)
	}
}
