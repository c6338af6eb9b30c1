//go:build unix

package integration

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/planted"
)

var ticketThemes = [][]string{
	strings.Fields("invoice refund charge billing payment card receipt price discount subscription tax overcharged"),
	strings.Fields("password login locked reset account signin verification username code expired authenticator blocked"),
	strings.Fields("parcel courier delivery late tracking address damaged box shipment missing driver depot"),
}

// helpDeskExport returns a table of tickets with a mail footer. Row i is of theme i modulo their number, but for the last two.
func helpDeskExport(n int) (rows [][]string) {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range n {
		theme := planted.Source{Topics: []planted.Topic{planted.NewTopic(ticketThemes[i%len(ticketThemes)])}, Alpha0: 1}
		rows = append(rows, []string{fmt.Sprint("T-", i), "2024-05-01", theme.Text(rng, 2), theme.Text(rng, 8) + ",\n" + footer})
	}
	return append(rows, []string{"T-empty", "2024-05-02", "", ""}, []string{"T-odd", "2024-05-02", "Volcano", "Lava has buried the harbour village and my invoice"})
}

// It runs the manual's own commands.
func TestTheWalkThrough(t *testing.T) {
	t.Parallel()
	manual, dir, tickets := string(must(os.ReadFile("../docs/walkthrough.md"))), t.TempDir(), helpDeskExport(600)
	var table strings.Builder
	table.WriteString(regexp.MustCompile("```csv\n(.*\n)").FindStringSubmatch(manual)[1])
	check(t, csv.NewWriter(&table).WriteAll(tickets))
	check(t, os.WriteFile(filepath.Join(dir, "tickets.csv"), []byte(table.String()), 0o600))

	result, key := "labelled.csv", "ticket"
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(manual, -1) {
		if _, err := exec.LookPath("sqlite3"); err != nil && strings.HasPrefix(block[1], "sqlite3") {
			t.Log("the join is not tested: there is no sqlite3 on PATH")
			result, key = "topics.csv", "id"
			continue
		}
		launch(t, func(c *exec.Cmd) {
			c.Path, c.Dir, c.Env = "/bin/sh", dir, append(c.Env, "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"))
		}, "-ec", block[1]).wait(0)
	}

	rows, last := readTable(t, filepath.Join(dir, result)), len(tickets)-1
	if len(rows) != len(tickets) {
		t.Fatalf("%d tickets give %d rows", len(tickets), len(rows))
	}
	for i, row := range rows[:last-1] {
		first, _, _ := strings.Cut(strings.ReplaceAll(row["label"], ",", ""), " ")
		if row[key] != tickets[i][0] || first == "" || !strings.Contains(fmt.Sprint(ticketThemes[i%len(ticketThemes)]), first) || row["outlier"] != "false" {
			t.Fatalf("the ticket %q has the row %q", tickets[i], row)
		}
	}
	if rows[last-1]["reason"] != "empty" || rows[last]["outlier"] != "true" {
		t.Errorf("the last rows are %q", rows[last-1:])
	}
	contains(t, string(must(os.ReadFile(filepath.Join(dir, "report.html")))), `"examples":[{"id":"T-`)
}
