package example_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/example"
	"github.com/streamd/streamd/online/internal/refine"
)

func textOf(id string, words []string) corpus.Text {
	var b corpus.Builder
	for _, word := range words {
		b.Add([]byte(word), 1)
	}
	return b.Text(true).From(&corpus.Source{ID: []byte(id)})
}

func TestAStoryOfCopiesHasOneExample(t *testing.T) {
	const template = "disk volume full write failed retry later"
	var (
		story example.Story
		docs  []corpus.Arrival
	)
	for word := range strings.FieldsSeq(template) {
		story.Keywords = append(story.Keywords, corpus.Word{Word: word, P: 1.0 / 7})
	}
	for i, text := range []string{template, "write letter later", template, template, "full moon"} {
		docs = append(docs, corpus.Arrival{Text: textOf(fmt.Sprint(i), strings.Fields(text))})
	}
	if got := example.OfStories(1, []example.Story{story}, docs)[0]; len(got) != 1 || string(got[0].ID) != "3" {
		t.Errorf("there are %d examples, want only the newest copy", len(got))
	}
}

// BenchmarkOfTopics has 1,000 topics of 2,000 words over 50,000, and 100,000 documents of 100 words.
func BenchmarkOfTopics(b *testing.B) {
	const topics, topicWords, vocabulary, documents, length = 1000, 2000, 50_000, 100_000, 100
	var (
		rng    = rand.New(rand.NewPCG(1, 1))
		all    = planted.Numbered(0, vocabulary).Words
		m      refine.Model
		themes []planted.Topic
		texts  []corpus.Text
	)
	for range topics {
		words, list := make([]string, topicWords), make([]corpus.Word, topicWords)
		for rank, word := range rng.Perm(vocabulary)[:topicWords] {
			words[rank], list[rank] = all[word], corpus.Word{Word: all[word], P: 0.19 / float32(rank+10)}
		}
		themes, m.Topics = append(themes, planted.NewTopic(words)), append(m.Topics, list)
	}
	for i := range documents {
		pair := planted.Source{Topics: []planted.Topic{themes[i%topics], themes[rng.IntN(topics)]}, Alpha0: 1}
		texts = append(texts, textOf(fmt.Sprint(i), pair.Words(rng, length)))
	}
	for b.Loop() {
		if got := example.OfTopics(1, m, texts)[0]; len(got) != example.Most {
			b.Fatalf("the first topic has %d examples", len(got))
		}
	}
}
