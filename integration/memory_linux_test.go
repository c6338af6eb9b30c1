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

func TestEmptySlicesCostNothing(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		last   [3]int
		method string
	}{{[3]int{100_000, 5, 7}, "als"}, {[3]int{100_000, 100_000, 100_000}, "residual"}, {[3]int{5000, 6000, 7000}, "als"}} {
		path := writeFile(t, "long.tns", fmt.Sprintln("1 1 1 1\n", c.last[0], c.last[1], c.last[2], 2))
		d := decode[decomposition](t, capped(t, 0, "decompose", path, "--rank", "2", "--starts", "3", "--steps", "9", "--max-memory", "0.1", "--out", "-").out.String())
		first, last := d.Values[1], d.Values[0]
		for side, factor := range d.Factors {
			first, last = first*factor[1][0], last*factor[0][c.last[side]-1]
		}
		if math.Abs(first-1) > 0.01 || math.Abs(last-2) > 0.01 || d.Method != c.method {
			t.Errorf("%v: %s gives the entries %g and %g, want 1 and 2", c.last, d.Method, first, last)
		}
	}
}

func TestATensorWithALongSide(t *testing.T) {
	t.Parallel()
	// fibre returns a tensor of rank one, whose entries are n ones along its first side.
	fibre := func(n int) string {
		var entries strings.Builder
		for i := range n {
			fmt.Fprintln(&entries, i+1, 5, 7, 1)
		}
		return writeFile(t, "long.tns", entries.String())
	}
	quick := []string{"decompose", fibre(10_000), "--rank", "1", "--starts", "1", "--steps", "3", "--method", "plain-als", "--max-memory", "0.12", "--out", "-"}
	if d := decode[decomposition](t, capped(t, 0, quick...).out.String()); math.Abs(d.Values[0]-100) > 5 || d.Length >= 1<<16 {
		t.Errorf("the value is %v, want 100, from sketches of length %d", d.Values, d.Length)
	}
	long := fibre(100_000)
	for _, args := range [][]string{
		{long, "--rank", "2", "--sketch-length", "524288"},
		{long, "--rank", "2", "--starts", "1024"},
		{fibre(1_100_000), "--rank", "1", "--sketches", "100"},
		{writeFile(t, "wide.tns", "100000 50 50 1\n"), "--rank", "2000"},
		{writeFile(t, "small.tns", "2 2 2 1\n"), "--rank", "1", "--sketch-length", "4194304"},
	} {
		contains(t, capped(t, 1, append([]string{"decompose"}, args...)...).log.String(), "GiB, and the limit (--max-memory) is 2.25", "--sketches")
	}
}
