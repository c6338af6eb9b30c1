// Package view formats topics, stories and events for a terminal. It must not know where a model came from.
package view

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"
	"golang.org/x/term"

	"github.com/streamd/streamd/online"
)

const (
	// This size is assumed for a terminal that does not report its own.
	defaultWidth, defaultHeight = 80, 24
	// tableWords is how many of a topic's words are considered for its line. More describe it
	// better, and make longer lines.
	tableWords = 10
)

// Safe escapes control characters and invisible ones, so that text from a document cannot
// command the terminal.
func Safe(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsGraphic(r) || r == '\u200c' || r == '\u200d' { // joiners are part of some words
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}

// Size returns the size of w if it is a terminal, and otherwise zeros.
func Size(w io.Writer) (width, height int) {
	f, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return 0, 0
	}
	if width, height, err := term.GetSize(int(f.Fd())); err == nil && width > 0 && height > 0 {
		return width, height
	}
	return defaultWidth, defaultHeight
}

// IsTerminal says whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	width, _ := Size(w)
	return width > 0
}

// Table returns a heading and one line for each topic. A line has the topic's label, followed
// by its likeliest words that are not in the label. Lines are cut to fit width, unless that is
// zero.
func Table(topics []online.Topic, width int) []string {
	lines := []string{"   ID   SHARE  LABEL · MORE WORDS"}
	for _, t := range topics {
		pieces := strings.Split(t.Label, " ")
		mark := "· "
		for _, w := range t.Words[:min(len(t.Words), tableWords)] {
			if !slices.Contains(pieces, w.Word) && !slices.Contains(pieces, w.Word+",") {
				pieces, mark = append(pieces, mark+w.Word), ""
			}
		}
		lines = append(lines, fill(fmt.Sprintf("%5d  %5.1f%% ", t.ID, 100*t.Share), pieces, width))
	}
	return lines
}

// fill escapes pieces of text, and appends as many to a line as fit in width. Zero means no limit.
func fill(line string, pieces []string, width int) string {
	for _, piece := range pieces {
		longer := line + " " + Safe(piece)
		if width > 0 && uniseg.StringWidth(longer) >= width {
			break
		}
		line = longer
	}
	return line
}

// Count formats a number with commas between the thousands.
func Count(n uint64) string {
	if n < 1000 {
		return strconv.FormatUint(n, 10)
	}
	return fmt.Sprintf("%s,%03d", Count(n/1000), n%1000)
}
