// Package export writes a model for other tools.
package export

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/cmd/streamd/internal/view"
	"github.com/streamd/streamd/internal/message"
)

// cell keeps a spreadsheet from taking text for a formula.
func cell(text string) string {
	text = view.Safe(text)
	if strings.IndexAny(strings.TrimSpace(text), "=+-@＝＋－＠") == 0 {
		return "'" + text
	}
	// Where the delimiter is the semicolon, one in the text would begin a cell.
	for _, mark := range []string{"=", "+", "-", "@"} {
		text = strings.ReplaceAll(text, ";"+mark, ";'"+mark)
	}
	return text
}

// CSV writes a row for each word of each topic.
func CSV(w io.Writer, m message.Model) error {
	out := csv.NewWriter(w)
	_ = out.Write([]string{"topic", "label", "share", "rank", "word", "p"}) // Error has the first failure
	for _, t := range m.Topics {
		for rank, word := range t.Words {
			_ = out.Write([]string{fmt.Sprint(t.ID), cell(t.Label), fmt.Sprintf("%.6g", t.Share), fmt.Sprint(rank + 1), cell(word.Word), fmt.Sprint(word.P)})
		}
	}
	out.Flush()
	return out.Error()
}

// PyLDAvis writes the arguments of pyLDAvis.prepare, and the topics' ids. That
// uses documents only to size the topics, so each topic gets one of its share's length.
func PyLDAvis(w io.Writer, m message.Model) error {
	var out struct {
		TopicIDs      []int       `json:"topic_ids"`
		TopicTerms    [][]float64 `json:"topic_term_dists"`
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
	for i, t := range m.Topics {
		terms, mix, length := make([]float64, len(columns)), make([]float64, len(m.Topics)), math.Ceil(t.Share*1e6)
		for _, word := range t.Words {
			terms[columns[word.Word]] += float64(word.P)
		}
		floats.AddConst(1e-12, terms) // it takes logarithms
		floats.Scale(1/floats.Sum(terms), terms)
		floats.AddScaled(out.TermFrequency, length, terms)
		mix[i] = 1
		out.TopicIDs, out.TopicTerms = append(out.TopicIDs, t.ID), append(out.TopicTerms, terms)
		out.DocTopics, out.DocLengths = append(out.DocTopics, mix), append(out.DocLengths, length)
	}
	return json.NewEncoder(w).Encode(out)
}
