package text

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A term is a word in ASCII, perhaps with a Greek letter at its end, that the plain rules would cut or drop, because it holds a symbol or
// begins with a digit: C++, .NET, AT&T, 5G, Wi-Fi, IL-6. Each limit trades terms that are lost
// against compounds and serial numbers that become words.
const (
	maxTermLetters = 10 // before a symbol
	// shortPart is the length of an abbreviation in any case, as in sci-fi and il-6.
	shortPart = 3
	// tinyPart is the length of each side of an ampersand, and of the end of wi-fi.
	tinyPart      = 2
	maxCodeDigits = 5 // as in ORA-00942
	maxCodeGroups = 2 // as in CVE-2021-44228
)

var (
	// units holds the endings that make a digit an ordinal or a quantity.
	units = strings.Fields("st nd rd th er re e o a am pm s x m h l km kg cm mm ml mg lb lbs oz ft in mi hr hrs min ms ns us sec yr yrs " +
		"kb mb gb tb kib mib gib bn mn pt px em mph kph hz khz mhz ghz kw kwh mw")
	// counted holds the words that do not make a name with a number that follows them.
	counted = strings.Fields("mid pre post top under over sub age no of to by in and or the " +
		"jan feb mar apr may jun jul aug sep oct nov dec january february march april june july august september october november december")
)

// span returns how many bytes at the start of b are of a class.
func span(b []byte, class uint8) (n int) {
	for n < len(b) && classes[b[n]]&class != 0 {
		n++
	}
	return n
}

func isListed(word []byte, list []string) bool {
	return slices.ContainsFunc(list, func(entry string) bool { return len(entry) == len(word) && strings.EqualFold(entry, string(word)) })
}

// isSpacedPart reports whether a character continues a word in a script that ends its words with
// spaces. Korean is not one for this purpose, since its particles follow a foreign word directly.
func isSpacedPart(r rune) bool {
	return (unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)) && scriptOf(r) == spaced && !isKatakana(r)
}

// startsInWord reports whether b begins with a character for which isSpacedPart is true.
func startsInWord(b []byte) bool {
	if len(b) == 0 || b[0] < utf8.RuneSelf {
		return len(b) > 0 && classes[b[0]]&inWord != 0
	}
	r, _ := utf8.DecodeRune(b)
	return r == utf8.RuneError || isSpacedPart(r)
}

// mayStartTerm is a quick test that termLength could find a term in b, which begins with so many letters.
func mayStartTerm(b []byte, letters int) bool {
	return letters+1 < len(b) && (letters > 0 || b[0] == '.' || classes[b[0]] == digit) || letters == 1 && len(b) > 1
}

// termLength returns the length of the term at the start of b, or zero.
func (t *Tokeniser) termLength(b []byte) (n int) {
	switch letters := span(b, letter); {
	case letters == len(b) || letters > maxTermLetters:
		return 0
	case letters > 0:
		n = t.namedTerm(b, letters)
	case hasPrefixFold(b, []byte(".net")):
		n = len(".net")
	default:
		n = numberedTerm(b)
	}
	if n == 0 || span(b[n:], digit) > 0 && bytes.ContainsAny(b[:n], "+&") { // A number may follow, as in C++17 and S&P500.
		return n
	}
	rest := b[n:]
	if startsInWord(rest) {
		return 0
	}
	// More digits after a hyphen or a colon show a serial number or an address, but A320-200 is a model.
	if len(rest) > 1 && (rest[0] == '-' || rest[0] == ':') && classes[b[n-1]] != symbol {
		next := rest[1 : 1+span(rest[1:], letter|digit)]
		isModel := rest[0] == '-' && len(next) <= shortPart
		if span(next, letter) < len(next) && !isModel && bytes.ContainsAny(b[:n], "0123456789") {
			return 0
		}
	}
	return n
}

// isLink reports whether b begins with a letter that links the parts of a compound, as in "two-and-a-half".
func isLink(afterHyphen bool, b []byte) bool {
	return afterHyphen && classes[b[0]] == lower && b[1] == '-'
}

// numberedTerm returns the length of a term such as 5G, 2FA, 1080p or 1Password at the start of b, or zero.
func numberedTerm(b []byte) int {
	digits := span(b, digit)
	letters := span(b[digits:], letter)
	if digits == 0 || letters == 0 {
		return 0
	}
	term := b[:digits+letters]
	if digits == 1 && letters <= shortPart && b[0] != '0' && !isListed(term[digits:], units) || isListed(term, numberedNames) {
		return len(term)
	}
	// A name has a capital, as "5days" has not, and a letter that is not hexadecimal.
	if name := term[digits:]; digits <= tinyPart && letters > shortPart && letters <= maxTermLetters &&
		span(name, lower) < letters && span(name, upper) < letters && len(bytes.Trim(name, "abcdefABCDEF")) > 0 {
		return len(term)
	}
	return 0
}

// numberedNames holds the terms that look like quantities.
var numberedNames = strings.Fields("360p 480p 720p 1080p 1080i 1440p 2160p 401k 4chan 10gbe 100gbe")

// greekLetter returns the length of the small Greek letter at the start of b, as in TNF-α and IL-1β, or zero.
func greekLetter(b []byte) int {
	r, size := utf8.DecodeRune(b)
	return size * bit(r >= 'α' && r <= 'ω')
}

// typographic holds the other forms of the symbols that terms and handles have.
var typographic = []struct{ symbol, ascii []byte }{
	{[]byte("\u2010"), []byte("-")}, {[]byte("\u2011"), []byte("-")}, {[]byte("＠"), []byte("@")},
}

func hasTypographic(run []byte) bool {
	for _, s := range typographic {
		if bytes.Contains(run, s.symbol) {
			return true
		}
	}
	return false
}

// withPlainSymbols returns a copy of a text with ASCII for those symbols.
func withPlainSymbols(text []byte) []byte {
	for _, s := range typographic {
		text = bytes.ReplaceAll(text, s.symbol, s.ascii)
	}
	return text
}

// namedTerm returns the length of the term that begins with some letters of b, or zero.
func (t *Tokeniser) namedTerm(b []byte, letters int) int {
	name, rest := b[:letters], b[letters+1:]
	switch b[letters] {
	case '+':
		if bytes.HasPrefix(rest, []byte("+")) {
			return letters + len("++")
		}
	case '#':
		if letters == 1 {
			return len("c#")
		}
	case '&':
		if n := span(rest, letter); letters <= tinyPart && n > 0 && n <= tinyPart && !bytes.HasPrefix(rest[n:], []byte("=")) {
			return letters + 1 + n
		}
	case '.':
		if ending := rest[:span(rest, letter)]; bytes.EqualFold(ending, []byte("js")) || string(ending) == "NET" {
			return letters + 1 + len(ending)
		}
		if letters == 1 && classes[b[0]] == upper && span(rest, digit) == len("264") {
			return len("h.264")
		}
	case '/':
		if letters == 1 && span(rest, letter) == 1 && (classes[b[0]] == upper && classes[rest[0]] == upper || bytes.HasPrefix(b, []byte("i/o"))) &&
			!bytes.ContainsAny(rest[1:min(2, len(rest))], "+#/") {
			return len("i/o")
		}
	case '-':
		if n := max(codeLength(name, rest), t.compoundLength(name, rest), greekLetter(rest)); n > 0 {
			return letters + 1 + n
		}
	default: // One letter and a number, as in A320, would pass for hexadecimal.
		if n := span(b[letters:], digit); letters == 1 && n >= minHexMixed-1 && n <= maxWordDigits {
			return letters + n
		}
	}
	return 0
}

// codeLength returns the length of the number that makes a term with a name and a hyphen, as in GPT-3.5 and H-1B, or zero.
func codeLength(name, b []byte) int {
	n := span(b, digit)
	if n == 0 || n > maxCodeDigits || isListed(name, counted) ||
		len(name) > shortPart && n > 1 && classes[name[0]] != upper && string(name) != "covid" {
		return 0
	}
	for groups := 1; groups < maxCodeGroups && n < len(b) && (b[n] == '.' || b[n] == '-' && n == len("2021")); groups++ {
		if more := span(b[n+1:], digit); more > 0 && more <= maxCodeDigits {
			n += 1 + more
		}
	}
	return n + max(bit(span(b[n:], letter) == 1), greekLetter(b[n:]))
}

// compoundLength returns the length of the letters that make a term with a name and a hyphen, as in
// Wi-Fi and X-ray, or zero. Longer compounds are split, so that "long-term" and "long term" agree.
func (t *Tokeniser) compoundLength(name, b []byte) int {
	n := span(b, letter)
	if n == 0 || n > maxTermLetters || len(name) > 1 && (len(name) > shortPart || n > tinyPart) || len(name)+n < shortPart {
		return 0
	}
	if n+1 < len(b) && b[n] == '.' && classes[b[n+1]]&letter != 0 { // An abbreviation goes on, as in "non-U.S."
		return 0
	}
	if n == 1 && len(b) > 1 && isLink(true, b) {
		return 0
	}
	var buffer [windowBytes]byte
	for _, part := range [][]byte{name, b[:n]} {
		if len(part) > 1 && t.stop.always(appendLower(buffer[:0], part)) {
			return 0
		}
	}
	return n
}

func appendLower(dst, ascii []byte) []byte {
	for _, c := range ascii {
		dst = append(dst, c|caseBit*byte(bit(classes[c] == upper)))
	}
	return dst
}

// addTerm adds a term in lower case. A plural such as F-16s loses its ending.
func (t *Tokeniser) addTerm(term []byte) {
	if n := len(term); term[n-1]|caseBit == 's' && classes[term[n-2]] == digit {
		term = term[:n-1]
	}
	start := len(t.words)
	t.words = appendLower(t.words, term)
	t.keep(start, true)
}

// handleLength returns the length of the user's handle, such as @daily_news, at the start of b, or zero.
func handleLength(b []byte) int {
	if b[0] != '@' {
		return 0
	}
	n := 1
	for n < len(b) && (b[n] == '_' || startsInWord(b[n:]) || n > 1 && (b[n] == '.' || b[n] == '-') && startsInWord(b[n+1:])) {
		_, size := utf8.DecodeRune(b[n:])
		n += size
	}
	return n * bit(n > 1)
}
