package intake

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

// The first release wrote released.json (fit --topics 5) and released.state (Engine.Save) from themes.txt,
// whose lines take five themes in turn. Today's rules split most of their words differently. The files must never be rewritten.
const themes = 5

func testdata(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func themeDocuments(t *testing.T) []online.Document {
	t.Helper()
	batch := new(ingest.Batch)
	for line := range bytes.Lines(testdata(t, "themes.txt")) {
		batch.Records = append(batch.Records, ingest.Record{Value: line})
	}
	docs, rejected := New(ingest.ParseOptions{}, 1).Parse(batch)
	if len(rejected) > 0 {
		t.Fatalf("%d lines are rejected", len(rejected))
	}
	return docs
}

// checkIDs checks that the model explains each document by the topic of its theme, and knows all its words.
func checkIDs(t *testing.T, m *online.Model, docs []online.Document, ids [themes]int) {
	t.Helper()
	inferrer := m.NewInferrer()
	for i := range docs {
		got := inferrer.Examine(&docs[i])
		if got.KnownWords != got.Words || got.Outlier || got.Topics[0].ID != ids[i%themes] {
			t.Fatalf("line %d: got %+v, want topic %d", i+1, got, ids[i%themes])
		}
	}
}

func TestAReleasedModelKnowsTodaysWords(t *testing.T) {
	var file struct{ Topics []online.Topic }
	if err := json.Unmarshal(testdata(t, "released.json"), &file); err != nil {
		t.Fatal(err)
	}
	checkIDs(t, &online.Model{Topics: file.Topics}, themeDocuments(t), [themes]int{4, 2, 1, 3, 0})
}

func TestAReleasedStateKeepsItsIDsUnderTodaysWords(t *testing.T) {
	docs, ids := themeDocuments(t), [themes]int{2, 0, 1, 3, 4}
	for name, size := range map[string]int{"a trickle": 2 * themes, "a backlog": 8 * len(docs)} {
		t.Run(name, func(t *testing.T) {
			state, m := testdata(t, "released.state"), new(online.Model)
			for arrivals := range slices.Chunk(slices.Repeat(docs, max(2, size/len(docs))), size) {
				engine, err := online.Load(state, online.Options{})
				if err != nil {
					t.Fatal(err)
				}
				driver := online.NewDriver(engine)
				driver.Fold(arrivals)
				m, err = driver.Update(t.Context())
				if err != nil || len(m.Added)+len(m.Removed)+len(m.Events) > 0 {
					t.Fatalf("the model is %+v (%v)", m, err)
				}
				var saved bytes.Buffer
				if err := engine.Save(&saved); err != nil {
					t.Fatal(err)
				}
				state = saved.Bytes()
			}
			checkIDs(t, m, docs, ids)
			for _, topic := range m.Topics {
				for _, w := range topic.Words[:min(len(topic.Words), 8)] {
					if slices.Contains([]string{"σεισμόσ", "strasse", "고양", "wi"}, w.Word) {
						t.Errorf("topic %d still shows %q", topic.ID, w.Word)
					}
				}
			}
		})
	}
}
