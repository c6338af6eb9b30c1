//go:build unix

package integration

import (
	endian "encoding/binary"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/sketch"
	"github.com/streamd/streamd/snapshot"
)

var kills = flag.Int("kills", 12, "SIGKILLs in each of the two kill tests")

var busy = []string{"--interval", "10ms", "--sample", "2000", "--half-life", "off"}

// killRepeatedly produces records and kills the daemon, at a random moment or as it writes a snapshot.
func (r *rig) killRepeatedly(before func(round int)) {
	writing, torn := filepath.Join(r.dir, "writing.tmp"), 0
	for round := range *kills {
		before(round)
		r.produce(400)
		_ = os.Remove(writing)
		newest := func() string { return fmt.Sprint(must(snapshot.List(r.dir))) }
		was, p := newest(), r.run(busy...)
		if round%4 == 3 {
			for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(100 * time.Microsecond) {
				if _, err := os.Stat(writing); err == nil || newest() != was {
					break
				}
			}
		} else {
			// The moment is a share of the time that a start takes, so that it suits any machine.
			started := time.Now()
			p.url()
			time.Sleep(time.Duration(r.rng.Float64() * 8 * float64(time.Since(started))))
		}
		p.kill()
		if _, err := os.Stat(writing); err == nil {
			torn++
		}
	}
	r.t.Logf("%d kills, %d of them in a write", *kills, torn)
}

// sums reads the basis and the sums of a folder's newest snapshot, as docs/snapshots.md lays them out.
func sums(t *testing.T, dir string) (basis []float32, parts [4][]float64) {
	data := must(os.ReadFile(must(snapshot.List(dir))[0].Path))
	r := wire.NewReader(data[16+endian.LittleEndian.Uint32(data[12:]):])
	skip := func(layout string) {
		for _, kind := range layout {
			map[rune]func(){'u': func() { r.Uint() }, 'f': func() { r.Float64() }, 's': func() { r.Bytes() }}[kind]()
		}
	}
	list := func(layout string) int {
		n := r.Len(1)
		for range n {
			skip(layout)
		}
		return n
	}
	skip("u" + "uuuuuuuu" + "fuuuuuuuu" + "f")
	list("uffus")
	list("uffus")
	skip("uuu")
	shape := sketch.Shape{Dim: r.Len(1), Count: r.Len(1), Length: r.Len(1), Seed: r.Uint()}
	dim := shape.Dim
	skip("uuu")
	words := list("s")
	list("uu")
	basis = make([]float32, words*dim)
	r.Float32s(basis)
	for i, n := range []int{1, words, words * dim} {
		parts[i] = make([]float64, n)
		r.Float64s(parts[i])
	}
	third := must(sketch.NewPlan(shape, 1)).NewSymmetric()
	third.SetSpectrum(r.Complex128s(shape.Count * shape.Length))
	if r.Bool() { // how much of the own term is still apart depends on when the solves came
		skip("f")
		own, u, v := make([]float32, len(basis)), mat.NewDense(words, dim, nil), mat.NewDense(words, dim, nil)
		r.Float32s(own)
		matrix.Widen(u.RawMatrix().Data, basis)
		matrix.Widen(v.RawMatrix().Data, own)
		third.AddProducts(u, v)
	}
	for _, z := range third.Spectrum() {
		parts[3] = append(parts[3], real(z), imag(z))
	}
	check(t, r.Err())
	return basis, parts
}

func TestKillsLeaveTheSumsRight(t *testing.T) {
	r := newRig(t)
	r.produce(1500)
	models, p := subscribe(t, r.nats.connect(), "streamd.topics"), r.run(busy...)
	p.settled(1500)
	p.stop()
	undisturbed := t.TempDir()
	check(t, os.CopyFS(undisturbed, os.DirFS(r.dir)))

	r.killRepeatedly(func(int) {})
	p = r.run(busy...)
	p.settled(r.sent)
	models.model(r.sent)
	p.stop()
	gotBasis, got := sums(t, r.dir)

	r.dir = undisturbed
	p = r.run(append(busy, "--nats-prefix", "other")...)
	p.settled(r.sent)
	p.stop()
	wantBasis, want := sums(t, r.dir)
	if string(must(endian.Append(nil, endian.LittleEndian, gotBasis))) != string(must(endian.Append(nil, endian.LittleEndian, wantBasis))) {
		t.Fatal("a steady stream was rebased")
	}
	for i := range want {
		// One record too many or too few would show as 1/sent.
		if off := floats.Distance(got[i], want[i], 2) / floats.Norm(want[i], 2); !(off < 0.1/float64(r.sent)) {
			t.Errorf("part %d of the sums is off by %g", i, off)
		}
	}
}

func TestKillsDuringRebases(t *testing.T) {
	r := newRig(t)
	models := subscribe(t, r.nats.connect(), "streamd.topics")
	r.killRepeatedly(func(round int) { r.themes.Topics[round%4] = planted.Numbered(1000*(round+1), 60) })
	s := r.run(busy...).settled(r.sent)
	if models.model(r.sent); s.Model.Rebases < 2 {
		t.Errorf("only %d bases", s.Model.Rebases)
	}
	t.Logf("%d bases, seq %d", s.Model.Rebases, s.Seq)
}
