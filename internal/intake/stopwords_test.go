package intake

import (
	"slices"
	"testing"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/online"
)

func TestLateStopWordsLeaveWhatParsingWithThemWould(t *testing.T) {
	list, batch := []string{"ACME", "New", "York", "rocket fuel", "猫"}, &ingest.Batch{}
	for _, text := range []string{"Acme rocket orbit moon", "new rocket york orbit", "黑猫白狗 rocket moon orbit"} {
		batch.Records = append(batch.Records, slices.Repeat([]ingest.Record{{Value: []byte(text)}}, 3)...)
	}
	engine, err := online.New(online.Options{Topics: 1})
	if err != nil {
		t.Fatal(err)
	}
	driver := online.NewDriver(engine)
	docs, _ := New(ingest.ParseOptions{}, 1).Parse(batch)
	driver.Fold(docs)
	if _, err := driver.Update(t.Context()); err != nil {
		t.Fatal(err)
	}
	SetWords(engine, list, nil)
	m, err := engine.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var words []string
	for _, w := range m.Topics[0].Words {
		words = append(words, w.Word)
	}
	slices.Sort(words)
	if !slices.Equal(words, []string{"moon", "orbit", "rocket", "白狗"}) {
		t.Errorf("the words are %q", words)
	}
}
