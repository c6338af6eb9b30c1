package text

import "bytes"

// Noise is text that holds no words: a URL, a mail address, or encoded data such
// as base64. Each limit here trades noise that is kept against words that are lost.
const (
	// minAddressBytes is the length of the shortest text that is searched for an address.
	minAddressBytes = 5
	// An unknown top-level domain counts only if its length is in this range, and a
	// path follows it.
	minDomainLetters = 2
	maxDomainLetters = 4
	// Text counts as encoded data if it has at least minEncodedBytes, and its class of
	// byte changes more often than once in bytesPerClassChange.
	minEncodedBytes     = 16
	bytesPerClassChange = 4
)

// These limits tell ids from words. Each trades ids that are kept against words that are lost.
const (
	// Anything longer than longestWord is an id.
	longestWord = 40
	// A word of only the letters a to f is an id from this length on, so "decade" is
	// kept. The fast path tests exactly one uint64 for this, and so relies on the value.
	minHexLetters = 8
	// A word of hexadecimal letters and digits is an id from this length on.
	minHexMixed = 4
	// A word with more digits than this is an id, so "euro2024" is kept.
	maxWordDigits = 4
	// A word longer than this may have digits only at its end, so "log4j" is kept.
	maxMixedWord = 5
)

// startsNoise says whether the ASCII at the start of b is noise from its first byte.
func startsNoise(b []byte) bool {
	n := 0
	for n < len(b) && classes[b[n]] != nonASCII {
		n++
	}
	return noiseFrom(b[:n]) == 0
}

// noiseFrom returns where an address or encoded data begins in a stretch of
// ASCII without spaces, or its length if it has none.
func noiseFrom(b []byte) int {
	if len(b) < minAddressBytes {
		return len(b)
	}
	for i := 1; i < len(b)-1; i++ {
		if classes[b[i]] != symbol || classes[b[i-1]] == symbol {
			continue
		}
		rest := b[i+1:]
		if b[i] == ':' && bytes.HasPrefix(rest, []byte("//")) ||
			b[i] == '@' && classes[rest[0]] != symbol ||
			b[i] == '.' && (bytes.EqualFold(b[max(0, i-len("www")):i], []byte("www")) || endsHost(rest)) {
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
	return n >= minDomainLetters && n <= maxDomainLetters && n+1 < len(b) && b[n] == '/' && classes[b[0]] == lower
}

// isEncoded reports whether b looks like base64 or a similar encoding. Those change
// between capitals, small letters, digits and symbols far more often than words do.
func isEncoded(b []byte) bool {
	if len(b) < minEncodedBytes {
		return false
	}
	changes, seen := 0, uint8(0)
	for i := 1; i < len(b); i++ {
		before, now := classes[b[i-1]], classes[b[i]]
		seen |= now
		if now != before && before != symbol && (before != upper || now != lower) {
			changes++
		}
	}
	return seen&(upper|digit) != 0 && changes*bytesPerClassChange > len(b)
}

// isID reports whether a word in lower case is a number, a hexadecimal string or a
// serial number. Words such as mp3, x86 and log4j are not.
func isID(word []byte, hasDigit bool) bool {
	// Most words are settled by their length and their first few letters.
	if !hasDigit && (len(word) < minHexLetters || len(word) <= longestWord && max(word[0], word[1], word[2], word[3], word[4]) > 'f') {
		return false
	}
	digits, groups, hex := 0, 0, true
	for i, c := range word {
		if classes[c] == digit {
			digits++
			if i == 0 || classes[word[i-1]] != digit {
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
	case classes[word[0]] == digit || digits > maxWordDigits || hex && len(word) >= minHexMixed:
		return true
	}
	return len(word) > maxMixedWord && (groups > 1 || classes[word[len(word)-1]] != digit)
}
