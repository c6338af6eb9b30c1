//go:build unix

package integration

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/streamd/streamd/snapshot"
)

func TestPullIntoTheFolderThatSeededTheCluster(t *testing.T) {
	r := newRig(t)
	r.produce(600)
	p := r.run()
	p.settled(600)
	p.stop()
	seed := writeFile(t, "seed.snap", string(must(os.ReadFile(must(snapshot.List(r.dir))[0].Path))))
	f := newFleet(r, 1)
	f.verify("the seed")
	f.verify("more records")
	streamd(t, 0, "snapshot", "pull", filepath.Join(r.dir, "cluster.snap"), "--nats-url", r.nats.url())
	f.instances[0].stop()
	contains(t, streamd(t, 0, "snapshot", "inspect", "--data-dir", r.dir), "cluster.snap", `"consumed": 2400`)

	// The file stays in the folder, and must hide neither later snapshots nor a restored one.
	goesOnFrom := func(consumed string) {
		t.Helper()
		f.instances = []*process{r.run()}
		f.verify("going alone")
		f.instances[0].stop()
		contains(t, f.instances[0].log.String(), `"consumed":`+consumed+`,"time"`)
	}
	goesOnFrom("2400")
	goesOnFrom("3300")
	streamd(t, 0, "snapshot", "restore", seed, "--data-dir", r.dir)
	contains(t, streamd(t, 0, "snapshot", "inspect", "--data-dir", r.dir), `"consumed": 600`)
}

func TestAnUnreadableFolderStartsNoCluster(t *testing.T) {
	r := newRig(t)
	r.dir = writeFile(t, "data", "") // Unlike a folder without permissions, a file stops root too.
	contains(t, streamd(t, 1, r.args("--cluster")...), "--data-dir", "not a directory")
	if _, err := must(must(r.nats.connect().JetStream()).KeyValue("streamd_pointer")).Get("state"); err == nil {
		t.Error("a cluster was started")
	}
	r.dir = filepath.Join(t.TempDir(), "missing")
	newFleet(r, 1).verify("a start without a folder")
}
