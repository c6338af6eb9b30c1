//go:build unix

package integration

import (
	endian "encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/streamd/streamd/snapshot"
)

// history runs a daemon until it has written at least three snapshots. It returns the paths of those that are kept, newest first.
func (r *rig) history() (paths []string) {
	for range 4 {
		p := r.run()
		r.produce(300)
		p.settled(r.sent)
		p.published()
		p.stop()
	}
	for _, e := range must(snapshot.List(r.dir)) {
		paths = append(paths, e.Path)
	}
	if len(paths) != 3 {
		r.t.Fatalf("%d snapshots are kept", len(paths))
	}
	return paths
}

func edit(t testing.TB, path string, change func([]byte) []byte) {
	check(t, os.WriteFile(path, change(must(os.ReadFile(path))), 0o600))
}

func flip(data []byte) []byte {
	data[len(data)/2] ^= 4
	return data
}

func TestDamagedSnapshotsAreSetAside(t *testing.T) {
	r := newRig(t)
	models, paths := subscribe(t, r.nats.connect(), "streamd.topics"), r.history()
	edit(t, paths[0], flip)
	edit(t, paths[1], func(data []byte) []byte { return data[:len(data)/3] })
	contains(t, streamd(t, 1, "snapshot", "verify", "--data-dir", r.dir), paths[0]+" is damaged", paths[1]+" is damaged", paths[2]+": ok")
	p := r.run()
	r.produce(10)
	contains(t, strings.Join(p.settled(r.sent).Notes, ""), paths[0], paths[1])
	contains(t, p.log.String(), `"level":"error"`, "set a damaged snapshot aside")
	models.model(r.sent)
	contains(t, streamd(t, 0, "snapshot", "list", "--data-dir", r.dir), paths[0]+".damaged", "ok")
}

func TestTheDaemonRefusesWhatItCannotTrust(t *testing.T) {
	r := newRig(t, kfake.SeedTopics(3, "other"))
	paths := r.history()
	contains(t, streamd(t, 1, r.args("--kafka-topic", "other")...), `from Kafka topic ["posts"]`, "--data-dir")

	p := r.run()
	p.awaitReady()
	contains(t, streamd(t, 1, r.args()...), "locked by another streamd")
	contains(t, streamd(t, 1, "snapshot", "restore", paths[1], "--data-dir", r.dir), "locked")
	p.stop()

	edit(t, paths[0], func(data []byte) []byte {
		data[8]++
		body := data[:len(data)-4]
		return endian.LittleEndian.AppendUint32(body, crc32.Checksum(body, crc32.MakeTable(crc32.Castagnoli)))
	})
	contains(t, streamd(t, 1, r.args()...), "newer streamd", "upgrade")
	for _, path := range paths {
		edit(t, path, flip)
	}
	for range 2 { // A supervisor's second try must not start with an empty model either.
		contains(t, streamd(t, 1, r.args()...), "no snapshot in "+r.dir+" is readable", "snapshot restore")
	}
}

func TestRestoreReplaysAndSeqRises(t *testing.T) {
	r := newRig(t)
	models, paths := subscribe(t, r.nats.connect(), "streamd.topics"), r.history()
	newest := models.model(1200)
	old := decode[snapshot.Header](t, streamd(t, 0, "snapshot", "inspect", paths[2]))
	contains(t, streamd(t, 0, "snapshot", "restore", filepath.Base(paths[2]), "--data-dir", r.dir), "restored")
	if now := decode[snapshot.Header](t, streamd(t, 0, "snapshot", "inspect", "--data-dir", r.dir)); now.Documents.Consumed != old.Documents.Consumed || old.Documents.Consumed >= 1200 {
		t.Fatalf("restored %+v from %+v", now, old)
	}
	r.produce(10)
	r.run().settled(1210)
	if m := models.model(1210); m.Seq <= newest.Seq || !slices.Equal(r.ids(m), r.ids(newest)) {
		t.Errorf("seq %d after %d, or other ids", m.Seq, newest.Seq)
	}
}

func TestOneFileMovesTheDaemon(t *testing.T) {
	r := newRig(t, kfake.SeedTopics(3, "other"))
	copied := writeFile(t, "backup", string(must(os.ReadFile(r.history()[0]))))
	for partition := range int32(3) {
		check(t, r.kafka.DeleteRecords(topic, partition, 400)) // The counts then cannot come from reading again.
	}
	r.dir = filepath.Dir(copied)
	r.produce(30)
	r.run().settled(1230)

	r.dir = t.TempDir()
	streamd(t, 0, "snapshot", "restore", copied, "--data-dir", r.dir, "--forget-offsets")
	p := r.run("--kafka-topic", "other")
	p.settled(1200)
	r.ids(p.topics())
}
