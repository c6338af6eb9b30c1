package online_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// ablation is an engine that is made to forget some of what it knows beyond its sample, before each solve.
type ablation struct {
	name           string
	refine         online.Refine
	sketches, emOn bool // whether the sketches, and the statistics of online EM, hold more than the sample
}

var ablations = []ablation{
	{"unrefined, stream", online.RefineNone, true, false},
	{"unrefined, sample", online.RefineNone, false, false},
	{"refined, stream", online.RefineEM, true, true},
	{"refined, sample and sketches", online.RefineEM, true, false},
	{"refined, sample and online EM", online.RefineEM, false, true},
	{"refined, sample", online.RefineEM, false, false},
}

func (a ablation) update(s *stream, docs []online.Document) *online.Model {
	s.merge(docs)
	if !a.sketches {
		if err := s.Rebase(s.Context()); err != nil {
			s.Fatal(err)
		}
	}
	if !a.emOn {
		s.DropOnlineEM()
	}
	return s.update(nil)
}

func TestSketchesKnowMoreThanTheSample(t *testing.T) {
	const k, sample = 8, 400
	source, distances := planted.New(k, 200), [2]float64{}
	for i, a := range ablations[:2] {
		s := newStream(t, online.Options{Topics: k, Sample: sample, Refine: a.refine, Seed: 1})
		s.run(source, 1, sample)
		distances[i] = meanDistance(a.update(s, source.Documents(s.rng, 30*sample, 40)), source)
	}
	if distances[0] > 0.6*distances[1] {
		t.Errorf("the stream's sketches are %.3f from the planted topics, and the sample's %.3f", distances[0], distances[1])
	}
}

// BenchmarkBeyondTheSample shows what the sketches and online EM add to the sample, on planted
// topics. Each stream is 25 samples long. In the drifting one, a tenth of each topic's words
// change places during a half-life of four samples.
func BenchmarkBeyondTheSample(b *testing.B) {
	const updates, size, swapsAnUpdate = 25, 400, 5
	for _, drifting := range []bool{false, true} {
		options := newStream(b, chosenOptions()).Options()
		if drifting {
			options.HalfLife.Documents = 4 * options.Sample
		}
		source, rng := planted.New(options.Topics, size), rand.New(rand.NewPCG(*seed, 0))
		streams, report := make([]*stream, len(ablations)), ""
		for i, a := range ablations {
			options.Refine, options.Sweeps = a.refine, 0
			streams[i] = newStream(b, options)
		}
		for range updates {
			for _, topic := range source.Topics {
				for n := 0; drifting && n < swapsAnUpdate; n++ {
					i, j := rng.IntN(size), rng.IntN(size)
					topic.Words[i], topic.Words[j] = topic.Words[j], topic.Words[i]
				}
			}
			docs := source.Documents(rng, options.Sample, 40)
			for i, a := range ablations {
				a.update(streams[i], docs)
			}
		}
		for i, a := range ablations {
			report += fmt.Sprintf("%s %.3f (%d bases); ", a.name, meanDistance(streams[i].Model(), source), streams[i].Rebases())
		}
		b.Logf("drifting %t: %s", drifting, report)
	}
}
