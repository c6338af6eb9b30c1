//go:build unix

package integration

import (
	"flag"
	"os/exec"
	"slices"
	"syscall"
	"testing"
)

var releasePath = flag.String("release", "", "binary of an earlier release, whose state this build is to take over")

func TestTakingOverFromARelease(t *testing.T) {
	if *releasePath == "" {
		t.Skip("-release names no binary")
	}
	for name, c := range map[string]struct {
		instances int
		end       syscall.Signal
	}{
		"a stopped daemon": {1, syscall.SIGTERM}, "a killed daemon": {1, syscall.SIGKILL},
		"a stopped cluster": {3, syscall.SIGTERM}, "a killed cluster": {3, syscall.SIGKILL},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			models, args := subscribe(t, r.nats.connect(), "streamd.topics"), r.args()
			if c.instances > 1 {
				args = append(args, "--cluster")
			}
			start := func(path string) (all []*process) {
				for range c.instances {
					all = append(all, launch(t, func(c *exec.Cmd) { c.Path = path }, args...))
				}
				return all
			}
			feed := func(all []*process, n int) {
				r.produce(n)
				for _, p := range all {
					p.settled(r.sent)
				}
			}
			end := func(all []*process, s syscall.Signal) {
				for _, p := range all {
					p.signal(s)
					<-p.exited
				}
			}
			old := start(*releasePath)
			feed(old, 1500)
			feed(old, 600)
			before := models.model(r.sent)
			for partition := range int32(3) {
				check(t, r.kafka.DeleteRecords(topic, partition, 700)) // The counts then cannot come from reading again.
			}
			r.produce(300) // These are on their way as the release ends.
			end(old, c.end)

			// The second start opens a journal that follows the converted state.
			for range 2 {
				now := start(binary)
				for range 3 {
					feed(now, 60)
				}
				after := models.model(r.sent)
				if after.Seq <= before.Seq || !slices.Equal(r.ids(after), r.ids(before)) {
					t.Errorf("seq %d with ids %v follows seq %d with %v", after.Seq, r.ids(after), before.Seq, r.ids(before))
				}
				before = after
				end(now, syscall.SIGKILL)
			}
		})
	}
}
