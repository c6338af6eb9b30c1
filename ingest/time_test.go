package ingest

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/online"
)

// datesOf returns each record's date or the explanation of its time, and then any warnings and error.
func datesOf(t *testing.T, stdin io.Reader, paths ...string) string {
	t.Helper()
	var (
		seen, warnings []string
		doc            online.Document
	)
	o := ParseOptions{TimeField: "at"}
	files, err := OpenFiles(paths, FileOptions{Stdin: stdin, Warn: func(s string) { warnings = append(warnings, s) }}, o)
	if err != nil {
		t.Fatal(err)
	}
	p, batches := NewParser(o), make(chan *Batch)
	go func() {
		err = files.Run(t.Context(), batches)
		close(batches)
	}()
	for b := range batches {
		for i := range b.Records {
			p.Parse(&doc, &b.Records[i])
			if p.TimeUnreadable() {
				seen = append(seen, p.ExplainTime(&b.Records[i]))
			} else {
				seen = append(seen, doc.Time.Format(time.DateOnly))
			}
		}
		b.Release()
	}
	return fmt.Sprint(seen, warnings, err)
}

func datedTable(dates ...string) string {
	return "at,text\n" + strings.Join(dates, ",rocket orbit moon\n") + ",rocket orbit moon\n"
}

func datedJSON(dates ...string) (lines string) {
	for _, date := range dates {
		lines += fmt.Sprintf(`{"text": "rocket orbit moon", "at": "%s"}`+"\n", strings.ReplaceAll(date, "/", `\/`))
	}
	return lines
}

func TestAFileSettlesItsDates(t *testing.T) {
	for dates, want := range map[string]string{
		"01/02/2020 2020-05-06 13/02/2020 03/04/2020": `[2020-02-01 2020-05-06 2020-02-13 2020-04-03] [] <nil>`,
		"01/02/2020 02/13/2020 03/04/2020":            `[2020-01-02 2020-02-13 2020-03-04] [] <nil>`,
		"01/02/2020 03/04/2020":                       `"01/02/2020" may have the day or the month first: set --time-format`,
		"01/02/2020 13/02/2020 02/14/2020":            `"02/14/2020" and "13/02/2020" on line`,
		"01/02/20 13/02/20":                           `[2020-02-01 2020-02-13] [`,
		"20-02-01 20-02-13":                           `"20-02-01" may have the year first or last`,
		"2020-02-01 soon ":                            `[2020-02-01 "soon" is not a time in any known form: if it is one, give its layout with --time-format the record has no value in "at"] [] <nil>`,
		"5 2020 43700":                                `[1970-01-01 1970-01-01 1970-01-01] [`,
		"2020 5":                                      `[2020-01-01 "5" is not a year`,
	} {
		for _, content := range []string{datedTable(strings.Split(dates, " ")...), datedJSON(strings.Split(dates, " ")...)} {
			for _, path := range []string{"-", write(t, t.TempDir(), "dates.gz", gzipped(content))} {
				if got := datesOf(t, strings.NewReader(content), path); !strings.Contains(got, want) {
					t.Errorf("%s from %s: got %s, want %s", content, path, got, want)
				}
			}
		}
	}
}

func TestEachFileHasItsOwnOrder(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "a.csv", datedTable("01/02/2020", "13/02/2020"))
	write(t, dir, "b.csv", datedTable("01/02/2020", "02/13/2020"))
	if got := datesOf(t, nil, dir); got != "[2020-02-01 2020-02-13 2020-01-02 2020-02-13] [] <nil>" {
		t.Error(got)
	}
}

func TestOnlyAPipeBoundsTheLookAhead(t *testing.T) {
	content := "at,text\n" + strings.Repeat("01/02/2020,rocket orbit moon\n", 60) +
		strings.Repeat("01/02/2020,rocket orbit moon"+strings.Repeat(" ", 1<<20)+"x\n", 65) + "13/02/2020,rocket orbit moon\n"
	if got := datesOf(t, strings.NewReader(content), "-"); !strings.Contains(got, "standard input:2: no date in the next 64 MiB") {
		t.Error(got)
	}
	if got := datesOf(t, nil, write(t, t.TempDir(), "long.csv", content)); !strings.HasSuffix(got, "2020-02-01 2020-02-13] [] <nil>") {
		t.Error(got)
	}
}

func TestAMissingTimeColumnIsNamed(t *testing.T) {
	got := datesOf(t, nil, write(t, t.TempDir(), "a.csv", "day,text\n2020-01-02,rocket orbit moon\n"))
	if !strings.Contains(got, `a.csv:1: --time-field "at": no such column; the columns are ["day" "text"]`) {
		t.Error(got)
	}
}

// A stream has no end to look at, so one date says nothing about the next.
func TestAStreamNeverGuesses(t *testing.T) {
	p := NewParser(ParseOptions{TimeField: "at"})
	for _, c := range [][2]string{
		{`"13/02/2020"`, ""}, {`"01/02/2020"`, "day-first or month-first"}, {`{"$date": {"$numberLong": "-1000"}}`, ""},
		{`"\/Date(1000)\/"`, ""}, {`null`, "no value"}, {`"\u001b[2J"`, `"\x1b[2J" is not a time`},
	} {
		r := &Record{Value: []byte(`{"text": "rocket orbit moon", "at": ` + c[0] + "}")}
		if got := p.ExplainTime(r); outcome(p, r) != rocket || p.TimeUnreadable() != (c[1] != "") || !strings.Contains(got, c[1]) {
			t.Errorf("%s: got %q, want %q", c[0], got, c[1])
		}
	}
}
