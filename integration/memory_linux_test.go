package integration

import (
	"fmt"
	"math"
	"os/exec"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// capped runs a command in 4 GiB of address space, checks its exit status, and returns it.
func capped(t *testing.T, status int, args ...string) *process {
	t.Helper()
	if racing() {
		t.Skip("the race detector reserves far more address space")
	}
	p := launch(t, func(c *exec.Cmd) {
		c.Path, c.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -v 4194304 && exec "$@"`, "sh"}, c.Args...)
	}, args...)
	p.wait(status)
	return p
}

// ownWord returns a word of letters that only one topic has.
func ownWord(topic, rank int) string {
	return strings.Map(func(digit rune) rune { return 'k' + digit - '0' }, fmt.Sprintf("%04d%03d", topic, rank))
}

func TestAModelOfManyTopicsThatShareNoWords(t *testing.T) {
	t.Parallel()
	const words = 250
	m := message.Model{Topics: make([]online.Topic, online.MaxTopics)}
	for j := range m.Topics {
		for rank := range words {
			m.Topics[j].Words = append(m.Topics[j].Words, online.Word{Word: ownWord(j, rank), P: 1.0 / words})
		}
	}
	var encoded strings.Builder
	check(t, m.Write(&encoded))
	model := writeFile(t, "model.json", encoded.String())
	texts := writeFile(t, "texts.txt", fmt.Sprintln(ownWord(1234, 0), ownWord(1234, 7), ownWord(1234, 249), ownWord(1234, 100)))

	answer := decode[message.Inference](t, capped(t, 0, "infer", model, texts).out.String())
	if answer.KnownWords != 4 || answer.Topics[0].ID != 1234 {
		t.Errorf("got %+v", answer)
	}
	for _, args := range [][]string{{"export", model, "--format", "pyldavis"}, {"eval", model, texts}} {
		contains(t, capped(t, 1, args...).log.String(), "2000 topics", "limit of 268435456")
	}
	contains(t, capped(t, 0, "export", model).out.String(), ownWord(1999, 0))
}

func TestATensorWithALongSide(t *testing.T) {
	t.Parallel()
	long := writeFile(t, "long.tns", "1 1 1 1\n100000 5 7 2\n")
	quick := []string{"decompose", long, "--rank", "1", "--starts", "1", "--steps", "6", "--out", "-"}
	if d := decode[decomposition](t, capped(t, 0, append(quick, "--max-memory", "0.35")...).out.String()); math.Abs(d.Values[0]-2) > 0.1 {
		t.Errorf("the value is %v, want 2", d.Values)
	}
	huge := writeFile(t, "huge.tns", "2000000 2000000 2000000 1\n")
	for _, args := range [][]string{
		{long, "--rank", "2", "--sketch-length", "524288"},
		{long, "--rank", "2", "--starts", "1024"},
		{huge, "--rank", "1", "--sketches", "100"},
		{writeFile(t, "wide.tns", "100000 50 50 1\n"), "--rank", "2000"},
		{writeFile(t, "small.tns", "2 2 2 1\n"), "--rank", "1", "--sketch-length", "4194304"},
	} {
		contains(t, capped(t, 1, append([]string{"decompose"}, args...)...).log.String(), "GiB, and --max-memory is 1.5", "--sketches")
	}
}
