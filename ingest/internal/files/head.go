package files

import "bytes"

// These limit how much of a file is used to detect its format. Looking further
// would make a wrong guess less likely, but takes more memory, and delays the
// first record of a pipe.
const (
	headBytes = 1 << 20
	headLines = 50
)

// head is the start of a file's text, from which its format is detected.
type head struct {
	text  []byte
	lines [][]byte // These are the first lines that are not blank, trimmed.
}

// peekHead returns the start of the open file, and leaves it to be read. If
// skipPreamble is set, any comments before the file's JSON are dropped first.
func (r *lineReader) peekHead(skipPreamble bool) head {
	text, _ := r.text.Peek(headBytes) // Any error is returned again when the text is read.
	if n := preambleLength(text); skipPreamble && n > 0 {
		r.line = int64(bytes.Count(text[:n], []byte("\n")))
		text = text[n:]
		_, _ = r.text.Discard(n) // Discarding buffered bytes cannot fail.
	}
	return head{text, firstLines(text)}
}

// firstLines returns the first lines that are not blank, trimmed.
func firstLines(text []byte) (lines [][]byte) {
	for line := range bytes.Lines(text) {
		line = bytes.TrimSpace(line)
		if len(line) == 0 {
			continue
		}
		lines = append(lines, line)
		if len(lines) == headLines {
			break
		}
	}
	return lines
}

// preambleLength returns the length of the comments and the Markdown code fence
// that stand before a file's JSON. It returns zero if no JSON follows them.
func preambleLength(text []byte) (n int) {
	for raw := range bytes.Lines(text) {
		line := bytes.TrimSpace(raw)
		switch {
		case len(line) == 0, line[0] == '#', bytes.HasPrefix(line, []byte("//")), bytes.HasPrefix(line, codeFence):
			n += len(raw)
		case line[0] == '{' || line[0] == '[' && (len(line) == 1 || line[1] == '{'):
			return n
		default:
			return 0
		}
	}
	return 0
}

var codeFence = []byte("```")
