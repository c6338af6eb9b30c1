package online_test

import (
	"bufio"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// These benchmarks measure quality, most on real text. docs/performance.md has their commands.
var (
	corpusPath = flag.String("corpus", "", "JSON Lines file of records, gzipped or not, with labels for BenchmarkLateThemes")
	topicCount = flag.Int("topics", 30, "topics to find in it")
	modelPath  = flag.String("out", "", "file for the last model")
	rebases    = flag.Int("rebases", 0, "rebases that BenchmarkSteadyStream forces, of its 50 updates")
	asDrift    = flag.Bool("drift", false, "treat those rebases as if the stream had drifted")
	sampleSize = flag.Int("sample", 0, "documents in its sample, if not the default")
	seed       = flag.Uint64("seed", 1, "seed of the engine")
)

func chosenOptions() online.Options {
	return online.Options{Topics: *topicCount, Seed: *seed, Sample: *sampleSize}
}

func readCorpus(b *testing.B) (docs []online.Document, labels []string) {
	if *corpusPath == "" {
		b.Skip("needs -corpus")
	}
	f, err := os.Open(*corpusPath)
	if err != nil {
		b.Fatal(err)
	}
	defer f.Close()
	var r io.Reader = f
	if strings.HasSuffix(*corpusPath, ".gz") {
		r, err = gzip.NewReader(f)
		if err != nil {
			b.Fatal(err)
		}
	}
	lines, parser := bufio.NewScanner(r), ingest.NewParser(ingest.ParseOptions{TimeField: "time"})
	lines.Buffer(nil, ingest.MaxRecordBytes)
	for lines.Scan() {
		var (
			doc    online.Document
			record struct{ Label string }
		)
		if parser.Parse(&doc, &ingest.Record{Value: lines.Bytes()}) == "" && json.Unmarshal(lines.Bytes(), &record) == nil {
			docs, labels = append(docs, doc), append(labels, record.Label)
		}
	}
	if lines.Err() != nil {
		b.Fatal(lines.Err())
	}
	return docs, labels
}

type classifier struct {
	id int
	f1 float64
}

// bestF1 returns, for each label, the topic that classifies it best.
func bestF1(m *online.Model, docs []online.Document, labels []string) map[string]classifier {
	type cell struct {
		label string
		id    int
	}
	both, ofLabel, ofTopic, inferrer := map[cell]int{}, map[string]int{}, map[int]int{}, online.NewInferrer(m.Topics)
	for i := range docs {
		ofLabel[labels[i]]++
		if shares, _ := inferrer.Infer(&docs[i]); len(shares) > 0 {
			both[cell{labels[i], shares[0].ID}]++
			ofTopic[shares[0].ID]++
		}
	}
	best := map[string]classifier{}
	for c, n := range both {
		if f1 := 2 * float64(n) / float64(ofLabel[c.label]+ofTopic[c.id]); f1 > best[c.label].f1 {
			best[c.label] = classifier{c.id, f1}
		}
	}
	return best
}

func keptIDs(before, after *online.Model) (kept int) {
	for _, t := range before.Topics {
		if slices.ContainsFunc(after.Topics, func(u online.Topic) bool { return u.ID == t.ID }) {
			kept++
		}
	}
	return kept
}

// othersKept counts, of the topics that are not a late group's own, those that were there before.
func othersKept(before, after *online.Model, best map[string]classifier, late []string) string {
	others := &online.Model{Topics: slices.DeleteFunc(slices.Clone(after.Topics), func(t online.Topic) bool {
		return slices.ContainsFunc(late, func(label string) bool { return best[label].id == t.ID && best[label].f1 >= 0.5 })
	})}
	return fmt.Sprintf("%d of %d", keptIDs(before, others), len(others.Topics))
}

// BenchmarkLateThemes leaves four of the 20 Newsgroups out of the first 10,000
// posts, and updates every 500. F1 is over all of the corpus.
func BenchmarkLateThemes(b *testing.B) {
	docs, labels := readCorpus(b)
	whole := bestF1(newStream(b, chosenOptions()).update(docs), docs, labels)
	for _, set := range []string{
		"sci.space rec.sport.hockey sci.crypt talk.politics.mideast",
		"sci.med rec.motorcycles rec.sport.baseball comp.windows.x",
		"rec.autos sci.space sci.med rec.sport.baseball",
		"misc.forsale soc.religion.christian talk.politics.guns rec.sport.hockey",
		"comp.graphics sci.electronics alt.atheism comp.sys.mac.hardware",
	} {
		late := strings.Fields(set)
		var order []online.Document
		for i, doc := range docs {
			if len(order) >= 10_000 || !slices.Contains(late, labels[i]) {
				order = append(order, doc)
			}
		}
		s := newStream(b, chosenOptions())
		feed := func(docs []online.Document) (m *online.Model) {
			for batch := range slices.Chunk(docs, 500) {
				m = s.update(batch)
			}
			return m
		}
		before, soon, end := feed(order[:10_000]), feed(order[10_000:12_000]), feed(order[12_000:])
		soonF1, endF1, report := bestF1(soon, docs, labels), bestF1(end, docs, labels), ""
		for _, label := range late {
			report += fmt.Sprintf("%s %.2f, %.2f (%.2f); ", label, soonF1[label].f1, endF1[label].f1, whole[label].f1)
		}
		b.Logf("F1 after 2,000, at the end (and if never withheld): %sother topics under their old ids: %s, %s",
			report, othersKept(before, soon, soonF1, late), othersKept(before, end, endF1, late))
	}
}

// BenchmarkLongStream runs ten million planted documents, whose topics swap
// one word for a new one every 2,000 and which each hold a one-off id.
func BenchmarkLongStream(b *testing.B) {
	const k, size, batch = 20, 300, 2000
	source, s := planted.New(k, size), newStream(b, online.Options{Topics: k, HalfLife: online.HalfLife{Documents: 50_000}})
	for n := batch; n <= 10_000_000; n += batch {
		docs := source.Documents(s.rng, batch, 40)
		for i := range docs {
			docs[i].Add(fmt.Append(nil, "id", n+i), 1)
		}
		s.driver.Fold(docs)
		for j := range source.Topics {
			source.Topics[j].Words[s.rng.IntN(size)] = planted.Word(1_000_000 + n/batch*k + j)
		}
		if n%50_000 == 0 {
			s.update(nil)
		}
		if n == 1_000_000 || n%5_000_000 == 0 {
			var (
				memory   runtime.MemStats
				distance float64
			)
			for _, topic := range source.Topics {
				d, _ := topic.Distance(s.Model().Topics)
				distance += d / k
			}
			runtime.GC()
			runtime.ReadMemStats(&memory)
			b.Logf("%d documents: heap %.1f MB, state %.1f MB, distance %.3f, highest id %d, %d bases, %d events", n,
				float64(memory.HeapAlloc)/1e6, float64(len(s.saved()))/1e6, distance, slices.Max(idsOf(b, s.Model(), 1, source.Topics...)), s.Rebases(), len(s.events))
		}
	}
}

// BenchmarkSteadyStream feeds the corpus in 50 updates, and counts the changes.
func BenchmarkSteadyStream(b *testing.B) {
	docs, _ := readCorpus(b)
	s := newStream(b, chosenOptions())
	var half *online.Model
	for i := range 50 {
		s.merge(docs[i*len(docs)/50 : (i+1)*len(docs)/50])
		if i >= 50-*rebases {
			rebase := s.Rebase
			if *asDrift {
				rebase = s.RebaseAsAfterADrift
			}
			if err := rebase(b.Context()); err != nil {
				b.Fatal(err)
			}
		}
		if m := s.update(nil); i == 24 {
			half = m
		}
	}
	b.Logf("%d bases, %d events; %d of %d ids kept through the second half", s.Rebases(), len(s.events), keptIDs(half, s.Model()), len(half.Topics))
	for _, e := range s.events {
		b.Logf("%s: %s", e.Kind, e.Topic.Label)
	}
	if *modelPath != "" {
		data, err := json.Marshal(map[string][]online.Topic{"topics": s.Model().Topics})
		if err == nil {
			err = os.WriteFile(*modelPath, data, 0o600)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkWarmSolve solves nine tenths of the corpus cold, and then again after each further fiftieth.
// It times the tensor's decomposition by itself, and the whole solve with the snapshot's encoding.
func BenchmarkWarmSolve(b *testing.B) {
	docs, _ := readCorpus(b)
	s, step := newStream(b, chosenOptions()), len(docs)/50
	s.merge(docs[:step*8])
	seconds := func(f func(context.Context) error) float64 {
		started := time.Now()
		if err := f(b.Context()); err != nil {
			b.Fatal(err)
		}
		return time.Since(started).Seconds()
	}
	seconds(s.Adapt)
	s.driver = online.NewDriver(s.Engine)
	var tensor, whole []float64
	for from, to := 8*step, 45*step; to <= len(docs); from, to = to, to+step {
		s.merge(docs[from:to])
		twin, err := online.Load(s.saved(), chosenOptions())
		if err != nil {
			b.Fatal(err)
		}
		tensor = append(tensor, seconds(twin.Decompose))
		whole = append(whole, seconds(func(ctx context.Context) error {
			_, err := s.driver.Solve(ctx)
			return errors.Join(err, s.Save(io.Discard))
		}))
	}
	for name, times := range map[string][]float64{"tensor": tensor, "whole": whole} {
		b.ReportMetric(times[0], name+"-cold-s")
		b.ReportMetric(stat.Mean(times[1:], nil), name+"-warm-s")
		b.ReportMetric(stat.Mean(times[1:], nil)/times[0], name+"-warm/cold")
	}
}
