package snapshot

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

var update = flag.Bool("update", false, "write the fixture of the present format; never for one that has been released")

var (
	themes  = planted.New(3, 20)
	options = online.Options{Topics: 3, Sketches: 2, Refine: online.RefineNone}
)

// grow folds documents that end in a footer, and solves.
func grow(t testing.TB, e *online.Engine, seed uint64, count int) *online.Model {
	t.Helper()
	folder, docs := e.NewFolder(), themes.Documents(rand.New(rand.NewPCG(seed, 1)), count, 10)
	for i := range docs {
		docs[i].Prose = true
		docs[i].Break()
		docs[i].Add([]byte("footer"), 1)
	}
	folder.Fold(docs)
	if err := e.Merge(folder.Cut()); err != nil {
		t.Fatal(err)
	}
	m, err := e.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func header() Header {
	return Header{
		Seq: 7, SolvedDocuments: 300, KafkaTopics: []string{"posts"}, Missed: 4,
		Documents: ingest.Counts{Consumed: 302, Accepted: 300, Rejected: 2, Reasons: map[ingest.Reason]uint64{ingest.BadJSON: 2}},
		Positions: ingest.Positions{{Partition: ingest.Partition{Topic: "posts", Number: 1}, Next: 306, Last: ingest.Mark{Offset: 305, Hash: 9}}},
	}
}

func example(t testing.TB) *Snapshot {
	t.Helper()
	e, err := online.New(options)
	if err != nil {
		t.Fatal(err)
	}
	grow(t, e, 1, 300)
	return &Snapshot{header(), e}
}

func encoded(t testing.TB, s *Snapshot) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := s.Write(&b); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// sealed returns data with a valid checksum.
func sealed(data []byte) []byte {
	body := slices.Clone(data[:max(0, len(data)-trailerBytes)])
	return binary.LittleEndian.AppendUint32(body, crc32.Checksum(body, castagnoli))
}

// The fixtures must load completely, and their sums and hashes must stay compatible with new documents.
func TestEveryVersionOpens(t *testing.T) {
	name := func(version int) string { return fmt.Sprintf("testdata/v%d.snap", version) }
	if *update {
		if err := os.WriteFile(name(Version), encoded(t, example(t)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for version := 1; version <= Version; version++ {
		s, err := Read(name(version), options)
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(s.Header, header()) || s.Engine.Documents() != 300 {
			t.Errorf("version %d has %d documents and the header %+v", version, s.Engine.Documents(), s.Header)
		}
		before, after := s.Engine.Model(), grow(t, s.Engine, 2, 100)
		if s.Engine.Rebases() != 1 || after.Residual > 2*before.Residual+0.05 {
			t.Errorf("version %d: %d bases, and the residual goes from %.2f to %.2f", version, s.Engine.Rebases(), before.Residual, after.Residual)
		}
		for i, theme := range themes.Topics {
			was, at := theme.Distance(before.Topics)
			is, now := theme.Distance(after.Topics)
			if max(was, is) > 0.25 || before.Topics[at].ID != after.Topics[now].ID {
				t.Errorf("version %d: theme %d is off by %.2f and then %.2f, or has changed its id", version, i, was, is)
			}
		}
	}
}

func TestDamageIsNoticed(t *testing.T) {
	data, rng := encoded(t, example(t)), rand.New(rand.NewPCG(1, 1))
	for i := range 400 {
		at := i
		if i >= 40 {
			at = rng.IntN(len(data))
		}
		flipped := slices.Clone(data)
		flipped[at] ^= 1 << rng.IntN(8)
		for name, bad := range map[string][]byte{"flipped": flipped, "cut": data[:at], "cut and sealed": sealed(data[:at])} {
			if _, err := Decode(bad, options); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "byte") {
				t.Fatalf("%s at %d: %v", name, at, err)
			}
		}
	}
	data[len(magic)]++
	if _, err := Decode(sealed(data), options); !errors.Is(err, ErrNewer) {
		t.Errorf("a later version gave %v", err)
	}
}

// FuzzDecode gives its input a valid checksum, so that the decoder reads further.
func FuzzDecode(f *testing.F) {
	s := &Snapshot{Header: header()}
	s.Engine, _ = online.New(online.Options{Topics: 1, Sketches: 1})
	grow(f, s.Engine, 1, 2) // a small seed keeps the fuzzer quick
	f.Add(encoded(f, s))
	s.Engine, _ = online.New(options)
	empty := encoded(f, s)
	f.Add(empty)
	for at := len(empty) - 40; at < len(empty); at++ {
		f.Add(slices.Concat(empty[:at], []byte{0xff, 0xff, 0xff, 0xff, 0x07}, empty[at:]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var before, after runtime.MemStats
		data = sealed(data)
		runtime.ReadMemStats(&before)
		s, err := Decode(data, online.Options{})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20+200*uint64(len(data)) {
			t.Errorf("%d bytes made the reader allocate %d", len(data), used)
		}
		if err != nil {
			return
		}
		if _, err := Decode(encoded(t, s), online.Options{}); err != nil {
			t.Errorf("what was read does not survive being written: %v", err)
		}
	})
}

func names(t *testing.T, dir string) string {
	t.Helper()
	entries, err := List(dir)
	if err != nil {
		t.Fatal(err)
	}
	var all []string
	for _, e := range entries {
		all = append(all, strings.TrimLeft(filepath.Base(e.Path), "0"))
	}
	return strings.Join(all, " ")
}

func TestFolder(t *testing.T) {
	dir, s := t.TempDir(), example(t)
	f, err := Open(dir, 2)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if _, err := Open(dir, 2); err == nil || !strings.Contains(err.Error(), "locked") {
		t.Errorf("a second Open gave %v", err)
	}
	if none, err := f.Newest(options, nil); none != nil || err != nil {
		t.Errorf("an empty folder gave %v, %v", none, err)
	}
	for s.Seq = 1; s.Seq <= 3; s.Seq++ {
		if _, err := f.Save(s); err != nil {
			t.Fatal(err)
		}
	}
	if got := names(t, dir); got != "3-seq3.snap 2-seq2.snap" {
		t.Fatalf("the folder holds %s", got)
	}
	if err := os.Truncate(filepath.Join(dir, "0000000003-seq3.snap"), 100); err != nil {
		t.Fatal(err)
	}
	var reports []error
	got, err := f.Newest(options, func(err error) { reports = append(reports, err) })
	if err != nil || got.Seq != 4 || len(reports) != 1 || names(t, dir) != "4-seq4.snap 3-seq3.snap.damaged 2-seq2.snap" {
		t.Errorf("after damage: %v, reports %v, and the folder holds %s", err, reports, names(t, dir))
	}
}

func TestHistoryIsBoundedAndReachesBack(t *testing.T) {
	var h History
	start, m := time.Unix(0, 0), &online.Model{Topics: []online.Topic{{ID: 3}}, Events: []online.Event{{Kind: online.Born}}}
	for i := range 5000 {
		h = h.With(start.Add(time.Duration(i)*time.Second), m)
	}
	last := h.Points[len(h.Points)-10:]
	if len(h.Points) != maxPoints || len(h.Changes) != maxChanges || !h.Points[0].Time.Equal(start) || last[9].Time.Sub(last[0].Time) != 9*time.Second {
		t.Errorf("%d points and %d changes, from %v, the last ten from %v", len(h.Points), len(h.Changes), h.Points[0].Time, last[0].Time)
	}
}
