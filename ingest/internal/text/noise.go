package text

import "bytes"

const (
	noiseLength = 16 // from which a stretch of ASCII may be encoded data
	longestWord = 40
)

// startsNoise says whether the ASCII at the start of b is noise from its first byte.
func startsNoise(b []byte) bool {
	n := 0
	for n < len(b) && classes[b[n]] != wide {
		n++
	}
	return noiseFrom(b[:n]) == 0
}

// noiseFrom returns where an address or encoded data begins in a stretch of
// ASCII without spaces, or its length if it has none.
func noiseFrom(b []byte) int {
	if len(b) < 5 {
		return len(b)
	}
	for i := 1; i < len(b)-1; i++ {
		if classes[b[i]] != symbol || classes[b[i-1]] == symbol {
			continue
		}
		rest := b[i+1:]
		if b[i] == ':' && bytes.HasPrefix(rest, []byte("//")) ||
			b[i] == '@' && classes[rest[0]] != symbol ||
			b[i] == '.' && (bytes.EqualFold(b[max(0, i-3):i], []byte("www")) || endsHost(rest)) {
			for i > 0 && (classes[b[i-1]] != symbol || bytes.IndexByte([]byte(".-_+%!:"), b[i-1]) >= 0) {
				i--
			}
			return i
		}
	}
	if isEncoded(b) {
		return 0
	}
	return len(b)
}

// endsHost says whether b begins with a common top-level domain, or with a short one and a path.
func endsHost(b []byte) bool {
	n := 0
	for n < len(b) && classes[b[n]]&inWord != 0 {
		n++
	}
	switch string(b[:n]) {
	case "com", "org", "net", "edu", "gov", "mil", "io", "co", "uk", "ac", "COM", "ORG", "EDU", "GOV":
		return true
	}
	return n >= 2 && n <= 4 && n+1 < len(b) && b[n] == '/' && classes[b[0]] == lower
}

// isEncoded spots base64 and its like, which change between capitals, digits and symbols far more often than words do.
func isEncoded(b []byte) bool {
	if len(b) < noiseLength {
		return false
	}
	changes, seen := 0, uint8(0)
	for i := 1; i < len(b); i++ {
		before, now := classes[b[i-1]], classes[b[i]]
		if seen |= now; now != before && before != symbol && (before != upper || now != lower) {
			changes++
		}
	}
	return seen&(upper|digit) != 0 && changes*4 > len(b)
}

// isID tells numbers, hex and serial numbers from words such as mp3, x86 and log4j. The word is in lower case.
func isID(word []byte, hasDigit bool) bool {
	if !hasDigit && (len(word) < 8 || len(word) <= longestWord && max(word[0], word[1], word[2], word[3], word[4]) > 'f') {
		return false
	}
	digits, groups, hex := 0, 0, true
	for i, c := range word {
		if classes[c] == digit {
			if digits++; i == 0 || classes[word[i-1]] != digit {
				groups++
			}
		} else if c > 'f' {
			hex = false
		}
	}
	switch {
	case len(word) > longestWord:
		return true
	case digits == 0:
		return hex
	case classes[word[0]] == digit || digits > 4 || hex && len(word) > 3:
		return true
	}
	return len(word) > 5 && (groups > 1 || classes[word[len(word)-1]] != digit)
}
