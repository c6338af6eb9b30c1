//go:build unix

package integration

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/streamd/streamd/online"
)

func threeLetters(i int) string { return string([]byte{'w', byte('a' + i/26), byte('a' + i%26)}) }

// labelledCorpus has four themes, some short documents, some without a label, and some with one word many times.
func labelledCorpus() string {
	x := int64(1)
	next := func(n int) int {
		x = x * 48271 % math.MaxInt32
		return int(x) % n
	}
	var lines strings.Builder
	for d := range 300 {
		text, label := "", fmt.Sprint(d%8%5)
		for range 3 + next(40) {
			theme := d % 4
			if next(3) == 0 {
				theme = next(4)
			}
			text += threeLetters(theme*60+next(1+next(90))) + " "
		}
		if d%10 == 0 {
			text += strings.Repeat(threeLetters(d%4*60+5)+" ", 70+d)
		}
		if d%3 == 0 {
			text += "Whereas"
		}
		if d%7 == 0 {
			label = ""
		}
		fmt.Fprintf(&lines, "{\"text\": %q, \"label\": %q}\n", text+" everywhere", label)
	}
	return lines.String()
}

// The wanted scores were computed with scikit-learn 1.2 and NumPy 1.24, by the script that scored the peers of docs/performance.md.
func TestPreparedScoresAreThoseOfThePeers(t *testing.T) {
	t.Parallel()
	folder, raw := filepath.Join(t.TempDir(), "new"), writeFile(t, "raw.jsonl", labelledCorpus())
	contains(t, streamd(t, 0, "prepare", raw, folder, "--vocabulary", "200", "--stop-words-file", writeFile(t, "stop", "WHEREAS\nwas who why\n")), "200 words")
	topics := make([]online.Topic, 5)
	for j := range topics {
		for i := range 70 {
			topics[j].Words = append(topics[j].Words, online.Word{Word: threeLetters(j*55 + i), P: 1 / float32(1+i/3)})
		}
	}
	peer := writeFile(t, "peer.json", string(must(json.Marshal(map[string][]online.Topic{"topics": topics}))))
	got := decode[map[string]float64](t, stdout(t, "eval", peer, folder, "--prepared", "--json"))
	for name, want := range map[string]float64{"topics": 5, "nll": 4.578725, "npmi": 0.008281, "diversity": 1, "nmi": 0.590375} {
		if math.Abs(got[name]-want) > 1e-5 {
			t.Errorf("%s is %v, want %v", name, got[name], want)
		}
	}
	own, _ := fitted(t, filepath.Join(folder, "train.jsonl"), "--topics", "4")
	contains(t, streamd(t, 0, "eval", own, folder, "--prepared"), "4 topics", "nll", "nmi")

	contains(t, streamd(t, 1, "eval", writeFile(t, "m.json", `{"topics":[{"words":[{"word":"x","p":1}]}]}`), folder, "--prepared"), "topic 0 has no word")
	contains(t, streamd(t, 1, "eval", peer, raw, "--prepared"), "want a folder from streamd prepare")
	contains(t, streamd(t, 1, "prepare", raw, folder, "--text-field", "body"), "raw.jsonl:1", `"body"`)
	contains(t, streamd(t, 1, "prepare", writeFile(t, "few.jsonl", `{"text": "too few"}`), folder), "0 of 1 records")
	contains(t, streamd(t, 2, "prepare", filepath.Join(folder, "train.jsonl"), folder), "would be overwritten")
	check(t, os.WriteFile(filepath.Join(folder, "test.jsonl"), []byte(`{"tokens": ["stranger"]}`), 0o600))
	contains(t, streamd(t, 1, "eval", peer, folder, "--prepared"), `"stranger" is not in vocabulary.txt`)
}
