package corpus

import (
	"strings"
	"testing"
)

func TestAWordHasItsCommonerSpelling(t *testing.T) {
	var tokens Builder
	tokens.Add([]byte("strasse"), 5)
	texts := []Text{proseOf("straße", "kuß", "class"), proseOf("bus", "kuss", "strasse"), proseOf("kuss", "straße"), tokens.Text(false),
		proseOf("κοσμος", "κόσμος", "πότε", "ποτέ")}
	var got []string
	for _, text := range withUsualSpelling(texts) {
		for word := range text.All {
			got = append(got, string(word))
		}
	}
	if got := strings.Join(got, " "); got != "straße kuss class bus kuss straße kuss straße strasse κόσμος κόσμος πότε ποτέ" {
		t.Errorf("got %q", got)
	}
}
