//go:build unix

package integration

import (
	"slices"
	"testing"

	"github.com/streamd/streamd/internal/planted"
)

func TestFitChoosesTheNumberOfTopics(t *testing.T) {
	t.Parallel()
	in := writeFile(t, "a.txt", corpus(planted.New(7, 60), 1000))
	contains(t, streamd(t, 0, "fit", in, "--topics", "auto"), "7 topics in", "auto chose 7: held-out documents confirm 7 distinct themes")
	contains(t, streamd(t, 2, "fit", in, "--topics", "some"), "from 1 to 2000, or auto")
	contains(t, streamd(t, 2, "bench", "--topics", "auto"), "give their number")
}

func TestTheDaemonKeepsItsChosenNumber(t *testing.T) {
	r := newRig(t)
	var before []int
	for range 2 {
		r.produce(600)
		p := r.run("--topics", "auto")
		status, ids := p.settled(r.sent), r.ids(p.topics())
		if m := status.Model; m.Topics != 4 || m.TopicsAsked != 4 || before != nil && !slices.Equal(ids, before) {
			t.Fatalf("%d of %d topics; the ids are %v, and were %v", m.Topics, m.TopicsAsked, ids, before)
		}
		p.kill()
		contains(t, p.log.String(), "auto chose 4")
		before = ids
	}
}
