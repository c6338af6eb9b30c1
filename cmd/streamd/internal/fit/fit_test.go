package fit

import (
	"flag"
	"io"
	"testing"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

var (
	corpus = flag.String("corpus", "", "file for BenchmarkFit")
	topics = flag.Int("topics", 100, "topics to find in it")
)

// BenchmarkFit runs all of streamd fit, for profiling. It reports each stage's share of the time.
func BenchmarkFit(b *testing.B) {
	if *corpus == "" {
		b.Skip("needs -corpus")
	}
	stages := map[string]float64{}
	for b.Loop() {
		mark := b.Elapsed()
		stage := func(name string, err error) {
			if err != nil {
				b.Fatal(err)
			}
			stages[name], mark = stages[name]+(b.Elapsed()-mark).Seconds(), b.Elapsed()
		}
		files, err := ingest.OpenFiles([]string{*corpus}, ingest.FileOptions{}, ingest.ParseOptions{})
		stage("fold", err)
		driver, _, err := Read(b.Context(), files, online.Options{Topics: *topics}, ingest.ParseOptions{}, nil)
		stage("fold", err)
		model, err := driver.Update(b.Context())
		stage("solve", err)
		stage("write", message.Model{Topics: model.Topics}.Write(io.Discard))
	}
	for name, seconds := range stages {
		b.ReportMetric(100*seconds/b.Elapsed().Seconds(), "%"+name)
	}
}
