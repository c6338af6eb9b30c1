// Package export writes a model as CSV or for pyLDAvis, and the topics of records as CSV. It
// must not know the engine, or where the model came from.
package export

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/internal/message"
)

const (
	// nominalWords is the size of the corpus that pyLDAvis is told of. It is large so that
	// rounding hardly changes a share.
	nominalWords = 1e6
	// tinyProbability is added to every probability, because pyLDAvis takes their logarithms.
	tinyProbability = 1e-12
)

var formulaAfterSemicolon = regexp.MustCompile(`;([\s"]*[-=+@＝＋－＠])`)

// cell escapes text so that a spreadsheet does not run it as a formula.
func cell(text string) string {
	text = view.Safe(text)
	if strings.IndexAny(strings.TrimSpace(text), "=+-@＝＋－＠") == 0 {
		text = "'" + text
	}
	// Some locales split cells at semicolons, so a formula could also begin after one.
	return formulaAfterSemicolon.ReplaceAllString(text, ";'$1")
}

// CSV writes a row for each word of each topic.
func CSV(w io.Writer, m message.Model) error {
	out := csv.NewWriter(w)
	_ = out.Write([]string{"topic", "label", "share", "rank", "word", "p"}) // out.Error reports any failure below
	for _, t := range m.Topics {
		for rank, word := range t.Words {
			_ = out.Write([]string{fmt.Sprint(t.ID), cell(t.Label), fmt.Sprintf("%.6g", t.Share), fmt.Sprint(rank + 1), cell(word.Word), fmt.Sprint(word.P)})
		}
	}
	out.Flush()
	return out.Error()
}

// PyLDAvis writes the arguments of pyLDAvis.prepare, and the topics' ids. pyLDAvis uses
// documents only to size the topics. So each topic gets one artificial document, whose length
// is proportional to its share. The table of topics by words is written a row at a time.
func PyLDAvis(w io.Writer, m message.Model) error {
	if err := m.CheckTable(); err != nil {
		return err
	}
	var out struct {
		TopicIDs      []int       `json:"topic_ids"`
		DocTopics     [][]float64 `json:"doc_topic_dists"`
		DocLengths    []float64   `json:"doc_lengths"`
		Vocab         []string    `json:"vocab"`
		TermFrequency []float64   `json:"term_frequency"`
	}
	columns := map[string]int{}
	for _, t := range m.Topics {
		for _, word := range t.Words {
			if _, ok := columns[word.Word]; !ok {
				columns[word.Word], out.Vocab = len(columns), append(out.Vocab, word.Word)
			}
		}
	}
	out.TermFrequency = make([]float64, len(columns))
	terms, before := make([]float64, len(columns)), `{"topic_term_dists":[`
	for i, t := range m.Topics {
		clear(terms)
		mix, length := make([]float64, len(m.Topics)), max(1, math.Ceil(t.Share*nominalWords)) // a pinned topic may have no share
		for _, word := range t.Words {
			terms[columns[word.Word]] += float64(word.P)
		}
		floats.AddConst(tinyProbability, terms)
		floats.Scale(1/floats.Sum(terms), terms)
		floats.AddScaled(out.TermFrequency, length, terms)
		mix[i] = 1
		out.TopicIDs = append(out.TopicIDs, t.ID)
		out.DocTopics, out.DocLengths = append(out.DocTopics, mix), append(out.DocLengths, length)
		row, err := json.Marshal(terms)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "%s%s", before, row); err != nil {
			return err
		}
		before = ","
	}
	rest, err := json.Marshal(out)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "],%s\n", rest[len("{"):])
	return err
}
