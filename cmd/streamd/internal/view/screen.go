package view

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/streamd/streamd/internal/message"
)

// minModelLines is how many lines a model gets even on a tiny terminal: two headings, one
// topic and a count of the rest.
const minModelLines = 4

// beganLayout is how a screen shows when a story began. It is short, to leave room for the label.
const beganLayout = "Jan 2 15:04"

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

// Event writes a line for an event, which stays above the models that follow.
func (s *Screen) Event(e message.Event) {
	width, _ := Size(s.out)
	s.Say(eventLine(e.Time.Local().Format(time.TimeOnly), e.Event, e.Topic, width))
}

// Model shows a model, which the next output will replace.
func (s *Screen) Model(m message.Model) {
	width, height := Size(s.out)
	if width == 0 {
		s.Say(heading(m))
		return
	}
	s.draw(modelLines(m, width, height))
}

func heading(m message.Model) string {
	text := fmt.Sprintf("model %d: %d topics in %s documents", m.Seq, len(m.Topics), Count(m.Documents))
	if len(m.Emerging) > 0 {
		text += fmt.Sprintf("; open stories: %d", len(m.Emerging))
	}
	return text
}

// modelLines returns a model's heading, its open stories and its topics, cut to fit a terminal.
// The stories get at most half of the lines.
func modelLines(m message.Model, width, height int) []string {
	title, room := heading(m), max(minModelLines, height-1)
	lines := []string{title[:min(len(title), width-1)]}
	if half := room / 2; half >= minModelLines {
		lines = append(lines, firstLines(Stories(m.Emerging, time.Local, beganLayout, width), half)...)
	}
	return append(lines, firstLines(Table(m.Topics, width), room-len(lines))...)
}

// firstLines returns at most n lines. If there are more, the last one counts the rest.
func firstLines(lines []string, n int) []string {
	if len(lines) <= n {
		return lines
	}
	return append(lines[:n-1], fmt.Sprintf("       … and %d more", len(lines)-n+1))
}

// Final shows every topic and open story of the last model, and leaves it on the screen.
func (s *Screen) Final(m message.Model, rejected uint64, notes []string) {
	width, _ := Size(s.out)
	lines := slices.Concat([]string{"Final topics: " + Summary(m, rejected)}, Stories(m.Emerging, time.Local, beganLayout, width), Table(m.Topics, width))
	for _, note := range notes {
		lines = append(lines, "Note: "+Safe(note))
	}
	s.Say(lines...)
}

// Summary returns one line with the numbers of topics, documents and rejected records.
func Summary(m message.Model, rejected uint64) string {
	return fmt.Sprintf("%d topics in %s documents (%s rejected)", len(m.Topics), Count(m.Documents), Count(rejected))
}
