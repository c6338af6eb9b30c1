package export

import (
	"encoding/csv"
	"fmt"
	"io"
	"regexp"

	"github.com/streamd/streamd/internal/message"
)

// topicsInRow is how many of a record's topics its row names. It matches answerColumns.
const topicsInRow = 2

var answerColumns = []string{
	"id", "file", "line", "topic", "label", "share", "topic_2", "label_2", "share_2", "words", "known_words", "explained", "outlier", "reason", "note",
}

// noKnownWords is the reason of a record that can be read, and gets no topic.
const noKnownWords = "no_known_words"

// signedNumber matches what begins like a formula, but is only a number.
var signedNumber = regexp.MustCompile(`^[+-][0-9]+$`)

// AnswerTable writes CSV with a row for each record.
type AnswerTable struct {
	out   *csv.Writer
	first int // the index of the first column that is written
}

// NewAnswerTable writes the header. The table has the id column only if withIDs is set.
func NewAnswerTable(w io.Writer, withIDs bool) (*AnswerTable, error) {
	// The wrapper keeps csv from adopting the caller's buffer, which each row would then flush.
	t := &AnswerTable{out: csv.NewWriter(struct{ io.Writer }{w})}
	if !withIDs {
		t.first = 1
	}
	return t, t.write(answerColumns)
}

// Add writes a record's row.
func (t *AnswerTable) Add(a message.FileAnswer) error {
	row := []string{cell(a.ID), cell(a.File), fmt.Sprint(a.Line)}
	if signedNumber.MatchString(a.ID) {
		row[0] = a.ID // Escaped, it would no longer match the user's table.
	}
	if a.Failure != nil {
		last := []string{string(a.Reason), cell(a.Error)}
		row = append(row, make([]string, len(answerColumns)-len(row)-len(last))...)
		return t.write(append(row, last...))
	}
	for i := range topicsInRow {
		if i < len(a.Topics) {
			topic := a.Topics[i]
			row = append(row, fmt.Sprint(topic.ID), cell(topic.Label), fmt.Sprintf("%.3f", topic.Share.Share))
		} else {
			row = append(row, "", "", "")
		}
	}
	reason := ""
	if len(a.Topics) == 0 {
		reason = noKnownWords
	}
	return t.write(append(row, fmt.Sprint(a.Words), fmt.Sprint(a.KnownWords), fmt.Sprintf("%.3f", a.Explained), fmt.Sprint(a.Outlier), reason, a.Note))
}

func (t *AnswerTable) write(row []string) error {
	_ = t.out.Write(row[t.first:]) // Error reports any failure.
	t.out.Flush()
	return t.out.Error()
}
