package text

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/streamd/streamd/online"
)

func split(t *Tokeniser, text string) string {
	var (
		doc   online.Document
		words []string
	)
	t.Split(&doc, []byte(text))
	for word := range doc.All {
		words = append(words, string(word))
	}
	return strings.Join(words, " ")
}

var splits = map[string]string{
	"The Rocket's orbit isn't stable, and we'll see.": "rocket orbit stable see",
	"state-of-the-art snake_case O'Brien":             "state art snake case o'brien",
	"Café Cafe\u0301 CAFÉ ｃａｆé ﬁsh":                   "café café café café fish",
	"caf\xe9 \x93cr\xe8me\x94 \xceA\xce":              "café crème îaî",
	"Straße STRASSE İstanbul ΟΔΟΣ οδος":               "straße strasse istanbul οδος οδος",
	"soft\u00adhyphen zero\u200bwidth “quoted”—dash":  "softhyphen zero width quoted dash",
	"John’s café…thé\u00a0vert 👍🏽":                    "john café thé vert",
	"हिन्दी भाषा का इतिहास। தமிழ் மொழி":               "हिन्दी भाषा इतिहास தமிழ் மொழி",
	"كِتَاب في المكتبة":                               "كتاب المكتبة",
	"Москва — это столица России":                     "москва столица россии",
	"北京大学的学生":                                         "北京 京大 大学 学生",
	"東京でコンピューターを購入しました":                               "東京 コンピューター 購入",
	"학교에서 학생들은 그리고 공부":                                "학교 학생들 공부",
	"อาหารและกีฬา":                                    "อาหาร กีฬา",
	"使用Linux系统见https://example.com/a?b=c下载":           "linux 系统 统见 下载",

	// These have words that are stop words in only one language.
	"The war will die with the car and the man": "war die car man",
	"Der Mann war mit dem Auto und die Frau":    "mann auto frau",
	"L'homme et son chien sont dans la maison":  "homme chien maison",
	"El perro es de los niños con una pelota":   "perro niños pelota",

	"read https://example.com/path?q=words (www.example.org/x) example.com bit.ly/abc now": "read",
	"mail first.last@example.co.uk, <bob@host> or @alice #GoLang #euro2024":                "mail golang euro2024",
	"42 3.14 1990s 3rd 100km 0x1f 2026-01-31T10:00:00Z mp3 x86 log4j covid19 user123456":   "mp3 x86 log4j covid19",
	"id 550e8400-e29b-41d4-a716-446655440000 da39a3ee5e6b deadbeef ab12":                   "id",
	"data U29tZSByYW5kb20gdGV4dCBmb3IgYmFzZTY0+/QmFzZQ== getElementByName":                 "data getelementbyname",

	`<p class="lead">caf&eacute;&nbsp;<b>crème</b><br/>fish &amp; chips</p>`:              "café crème fish chips",
	`<script>var hidden = 1 < 2;</script><STYLE>p {color: red}</style><!-- x -->ok shown`: "shown",
	"&lt;div&gt;escaped&lt;/div&gt; caf&#233; AT&T; \x1b[31mred\x1b[0m":                   "escaped café at&t red",
	"when price<limit and stock>zero":                                                     "price limit stock zero",
}

func TestSplit(t *testing.T) {
	tokeniser := New(nil, nil)
	for text, want := range splits {
		if got := split(tokeniser, text); got != want {
			t.Errorf("%q\n got %q\nwant %q", text, got, want)
		}
	}
}

func TestUsersStopWords(t *testing.T) {
	if got := split(New([]string{"ACME", "Café", "car", "和"}, nil), "Acme cafe\u0301 car rocket 苹果和香蕉"); got != "rocket 苹果 香蕉" {
		t.Errorf("got %q", got)
	}
	if got := split(New(nil, nil), "acme"); got != "acme" {
		t.Errorf("another tokeniser's stop words leaked: %q", got)
	}
}

// Neither case, nor normal form, nor the kind of space changes the words, on the fast path or off it.
func TestSpellingDoesNotMatter(t *testing.T) {
	rng, tokeniser := rand.New(rand.NewPCG(1, 1)), New(nil, nil)
	pool := strings.Fields("orbit café naïve über señor москва ελλάδα mp3 the 42 fish,chips end. (aside) john's a.b snake_case 北京")
	for range 500 {
		words := make([]string, 1+rng.IntN(10))
		for i := range words {
			words[i] = pool[rng.IntN(len(pool))]
		}
		text := strings.Join(words, " ")
		want := split(tokeniser, text)
		for _, variant := range []string{strings.ToUpper(text), norm.NFD.String(text), strings.Join(words, "\u00a0"), strings.Join(words, "\r\n\t"), "<p>" + text + "</p>", text + strings.Repeat(" ", 20)} {
			if got := split(tokeniser, variant); got != want {
				t.Fatalf("%q gives %q, but %q gives %q", variant, got, text, want)
			}
		}
	}
}

func TestPlainRunsAgreeWithUnicodesRules(t *testing.T) {
	rng, fast, slow, taken := rand.New(rand.NewPCG(2, 2)), New(nil, nil), New(nil, nil), 0
	for range 100_000 {
		var run []byte
		for range 1 + rng.IntN(4) {
			run = utf8.AppendRune(run, []rune{0x80 + rng.Int32N(alphabetsEnd), 'a' + rng.Int32N(26), 'I', '7', '–', '—'}[rng.IntN(6)*rng.IntN(2)])
		}
		for _, tokeniser := range []*Tokeniser{fast, slow} {
			tokeniser.scan([]byte("orbit"))
		}
		if utf8.RuneCount(run) == len(run) || !fast.plainRun(run) {
			continue
		}
		taken++
		slow.segment(run)
		if string(fast.words) != string(slow.words) || !slices.Equal(fast.tokens, slow.tokens) || fast.phraseBreak != slow.phraseBreak {
			t.Fatalf("%+q gives %q, and by the rules %q", run, fast.words, slow.words)
		}
	}
	if taken < 10_000 {
		t.Errorf("only %d runs were plain", taken)
	}
}

func FuzzSplit(f *testing.F) {
	for text := range splits {
		f.Add(text)
	}
	tokeniser := New(nil, nil)
	analyser() // Loading it must not count as the time of one input.
	f.Fuzz(func(t *testing.T, text string) {
		got := split(tokeniser, text)
		if !utf8.ValidString(got) || strings.ContainsFunc(got, func(r rune) bool { return unicode.IsControl(r) || r >= 'A' && r <= 'Z' }) {
			t.Errorf("%q gives %q", text, got)
		}
		// Room at the end lets the last words take the fast path.
		if again := split(tokeniser, text+strings.Repeat(" ", 20)); again != got {
			t.Errorf("%q gives %q, and then %q", text, got, again)
		}
	})
}

// BenchmarkSplit reports the time per byte for each kind of text, relative to that
// for a text a tenth as long. A ratio near one means that the time is linear.
func BenchmarkSplit(b *testing.B) {
	for name, unit := range map[string]string{
		"prose": "The rocket reached its orbit, on time. ", "chinese": "北京大学的学生", "brackets": "<a <!-- <script &x >", "mixed": "éa.b-", "dots": "a.b:c-",
	} {
		b.Run(name, func(b *testing.B) {
			tokeniser, text := New(nil, nil), slices.Repeat([]byte(unit), 100_000)
			var doc online.Document
			timed := func(text []byte) float64 {
				before := b.Elapsed()
				doc.Reset()
				tokeniser.Split(&doc, text)
				return (b.Elapsed() - before).Seconds() / float64(len(text))
			}
			var short, long float64
			for b.Loop() {
				short, long = short+timed(text[:len(text)/10]), long+timed(text)
			}
			b.ReportMetric(long/short, "×tenth")
			b.ReportMetric(float64(b.N)/long/1e6, "MB/s")
		})
	}
}
