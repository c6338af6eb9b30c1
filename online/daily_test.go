package online_test

import (
	"flag"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/online"
)

var (
	halfLifeDocuments = flag.Int("half-life-documents", 0, "half-life of BenchmarkDailyUpdates, in documents")
	halfLifeTime      = flag.Duration("half-life", 0, "or in record time")
)

// BenchmarkDailyUpdates makes one update for each day of a dated corpus. Every tenth
// document is held out. Each day's are scored under that day's model, once there have been 60 days.
func BenchmarkDailyUpdates(b *testing.B) {
	docs, _ := readCorpus(b)
	o := chosenOptions()
	o.HalfLife = online.HalfLife{Documents: *halfLifeDocuments, Time: *halfLifeTime}
	engine, err := online.New(o)
	if err != nil {
		b.Fatal(err)
	}
	var (
		driver = online.NewDriver(engine)
		score  = completionScore{frequencies: frequencies(docs)}
		took   time.Duration
		days   int
	)
	for from, to := 0, 0; from < len(docs); from, days = to, days+1 {
		var train, held []online.Document
		for ; to < len(docs) && docs[to].Time.YearDay() == docs[from].Time.YearDay(); to++ {
			if to%10 == 0 {
				held = append(held, docs[to])
			} else {
				train = append(train, docs[to])
			}
		}
		started := time.Now()
		driver.Fold(train)
		m, err := driver.Update(b.Context())
		took += time.Since(started)
		if days >= 60 {
			if err != nil {
				b.Fatal(err)
			}
			score.add(m, held)
		}
	}
	b.ReportMetric(float64(days), "updates")
	b.ReportMetric(took.Seconds(), "updating-s")
	b.ReportMetric(score.loss/score.words, "nll")
	b.ReportMetric(float64(engine.Rebases()), "bases")
}

func frequencies(docs []online.Document) map[string]float64 {
	out, total := map[string]float64{}, 0
	for i := range docs {
		total += docs[i].Len()
	}
	for i := range docs {
		for word, count := range docs[i].All {
			out[string(word)] += float64(count) / float64(total)
		}
	}
	return out
}

// completionScore predicts every other word of a document from the rest. The model is mixed with 1% of the corpus's frequencies.
type completionScore struct {
	frequencies map[string]float64
	loss, words float64
}

func (c *completionScore) add(m *online.Model, docs []online.Document) {
	for i := range docs {
		var rows [][]float64 // for each word, its probability in each topic
		for word := range docs[i].All {
			row := slices.Repeat([]float64{0.01 * c.frequencies[string(word)]}, len(m.Topics))
			for j, t := range m.Topics {
				if at := slices.IndexFunc(t.Words, func(w online.Word) bool { return w.Word == string(word) }); at >= 0 {
					row[j] += 0.99 * float64(t.Words[at].P)
				}
			}
			rows = append(rows, row)
		}
		mix := slices.Repeat([]float64{1 / float64(len(m.Topics))}, len(m.Topics))
		for range 30 {
			next := slices.Repeat([]float64{0.1}, len(mix))
			for r := 0; r < len(rows); r += 2 {
				total := floats.Dot(mix, rows[r])
				for j := range next {
					next[j] += mix[j] * rows[r][j] / total
				}
			}
			floats.ScaleTo(mix, 1/floats.Sum(next), next)
		}
		for r := 1; r < len(rows); r += 2 {
			c.loss, c.words = c.loss-math.Log(floats.Dot(mix, rows[r])), c.words+1
		}
	}
}
