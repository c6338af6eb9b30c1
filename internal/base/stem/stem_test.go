package stem

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestFormsOfOneWord(t *testing.T) {
	c := Cache{}
	for want, pairs := range map[bool]string{
		true: "car/cars city/cities elected/election rechnung/rechnungen haus/häuser apfel/äpfel cheval/chevaux canción/canciones " +
			"fattura/fatture brasileiro/brasileiras boek/boeken faktura/fakturor kitap/kitaplar книга/книги дом/дома كتاب/الكتاب 北京/北京",
		false: "car/care car/card new/news los/lost san/santa win/wine bus/business gun/guard дом/дым 北京/北方 a1/a2 \xffs/\xff /s",
	} {
		for pair := range strings.FieldsSeq(pairs) {
			if a, b, _ := strings.Cut(pair, "/"); c.Same(a, b) != want || c.Same(b, a) != want {
				t.Errorf("%q: want %v", pair, want)
			}
		}
	}
}

// The stemmers work on bytes, and meet words of any language.
func TestAnyWordsCanBeCompared(t *testing.T) {
	c := Cache{}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, alphabet := range []string{"aeiouysnrltdgmk'", "aeisnrlmäãçñéıüßğ北😀", "аеиоыяйвмнстьёs", "النتوبكفيةهمأـًs"} {
		letters := []rune(alphabet)
		for range 2000 {
			word := make([]rune, 2+rng.IntN(8))
			for i := range word {
				word[i] = letters[rng.IntN(len(letters))]
			}
			if a := string(word); c.Same(a, a+"qqq") || c.Same(a[:len(a)-1], "qqq") {
				t.Errorf("%q is joined to another word", a)
			}
		}
	}
}
