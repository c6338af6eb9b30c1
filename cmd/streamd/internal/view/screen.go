package view

import (
	"fmt"
	"io"
	"strings"

	"github.com/streamd/streamd/internal/message"
)

// minModelLines is how many lines a model gets even on a tiny terminal: two headings, one
// topic and a count of the rest.
const minModelLines = 4

// Screen shows a sequence of models. On a terminal each replaces the last. Elsewhere each gets one line.
type Screen struct {
	out   io.Writer
	drawn int // lines that the next model replaces
}

// NewScreen returns a screen that writes to out.
func NewScreen(out io.Writer) *Screen { return &Screen{out: out} }

// Say writes lines that the next model will not replace.
func (s *Screen) Say(lines ...string) {
	s.draw(lines)
	s.drawn = 0
}

func (s *Screen) draw(lines []string) {
	var erase string
	if s.drawn > 0 {
		erase = fmt.Sprintf("\x1b[%dA\r\x1b[J", s.drawn)
	}
	fmt.Fprintln(s.out, erase+strings.Join(lines, "\n"))
	s.drawn = len(lines)
}

// Model shows a model, which the next output will replace.
func (s *Screen) Model(m message.Model) {
	heading := fmt.Sprintf("model %d: %d topics in %s documents", m.Seq, len(m.Topics), Count(m.Documents))
	width, height := Size(s.out)
	if width == 0 {
		s.Say(heading)
		return
	}
	lines := append([]string{heading[:min(len(heading), width-1)]}, Table(m.Topics, width)...)
	if room := max(minModelLines, height-1); len(lines) > room {
		lines = append(lines[:room-1], fmt.Sprintf("       … and %d more", len(lines)-room+1))
	}
	s.draw(lines)
}

// Final shows every topic of the last model, and leaves it on the screen.
func (s *Screen) Final(m message.Model, rejected uint64, notes []string) {
	width, _ := Size(s.out)
	lines := append([]string{"Final topics: " + Summary(m, rejected)}, Table(m.Topics, width)...)
	for _, note := range notes {
		lines = append(lines, "Note: "+Safe(note))
	}
	s.Say(lines...)
}

// Summary returns one line with the numbers of topics, documents and rejected records.
func Summary(m message.Model, rejected uint64) string {
	return fmt.Sprintf("%d topics in %s documents (%s rejected)", len(m.Topics), Count(m.Documents), Count(rejected))
}
