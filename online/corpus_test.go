package online_test

import (
	"bufio"
	"compress/gzip"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

// These benchmarks measure quality on real text. docs/quality.md has their commands.
var (
	corpusPath = flag.String("corpus", "", "JSON Lines file of records, gzipped or not, with labels for BenchmarkLateThemes")
	topicCount = flag.Int("topics", 30, "topics to find in it")
	modelPath  = flag.String("out", "", "file for the last model")
	rebases    = flag.Int("rebases", 0, "rebases that BenchmarkSteadyStream forces, of its 50 updates")
	seed       = flag.Uint64("seed", 1, "seed of the engine")
)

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
		if r, err = gzip.NewReader(f); err != nil {
			b.Fatal(err)
		}
	}
	lines, parser := bufio.NewScanner(r), ingest.NewParser(ingest.ParseOptions{})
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

// bestF1 returns, for each label, the best F1 of any topic as a classifier of it.
func bestF1(m *online.Model, docs []online.Document, labels []string) map[string]float64 {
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
	best := map[string]float64{}
	for c, n := range both {
		best[c.label] = max(best[c.label], 2*float64(n)/float64(ofLabel[c.label]+ofTopic[c.id]))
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

// BenchmarkLateThemes leaves four of the 20 Newsgroups out of the first 10,000
// posts, and updates every 500. F1 is over all of the corpus.
func BenchmarkLateThemes(b *testing.B) {
	docs, labels := readCorpus(b)
	whole := bestF1(newStream(b, online.Options{Topics: *topicCount, Seed: *seed}).update(docs), docs, labels)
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
		s := newStream(b, online.Options{Topics: *topicCount, Seed: *seed})
		feed := func(docs []online.Document) (m *online.Model) {
			for batch := range slices.Chunk(docs, 500) {
				m = s.update(batch)
			}
			return m
		}
		before, soon, end := feed(order[:10_000]), feed(order[10_000:12_000]), feed(order[12_000:])
		soonF1, endF1, report := bestF1(soon, docs, labels), bestF1(end, docs, labels), ""
		for _, label := range late {
			report += fmt.Sprintf("%s %.2f, %.2f (%.2f); ", label, soonF1[label], endF1[label], whole[label])
		}
		b.Logf("F1 after 2,000, at the end (and if never withheld): %sof %d ids, %d and %d kept",
			report, len(before.Topics), keptIDs(before, soon), keptIDs(before, end))
	}
}

// BenchmarkSteadyStream feeds the corpus in 50 updates, and counts the changes.
func BenchmarkSteadyStream(b *testing.B) {
	docs, _ := readCorpus(b)
	s := newStream(b, online.Options{Topics: *topicCount, Seed: *seed})
	var half *online.Model
	for i := range 50 {
		s.merge(docs[i*len(docs)/50 : (i+1)*len(docs)/50])
		if i >= 50-*rebases {
			if err := s.Rebase(b.Context()); err != nil {
				b.Fatal(err)
			}
		}
		if m := s.update(nil); i == 24 {
			half = m
		}
	}
	b.Logf("%d bases, %d events; %d of %d ids kept through the second half", s.Rebases(), len(s.events), keptIDs(half, s.Model()), len(half.Topics))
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
