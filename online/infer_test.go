package online_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// Words that no document has make the model too large for a dense matrix, and must change no answer.
func TestInferenceIsTheSameUnderASparseModel(t *testing.T) {
	const vocabulary = 300
	rng := rand.New(rand.NewPCG(1, 1))
	topics := make([]online.Topic, online.MaxTopics)
	for j := range topics {
		topics[j].ID = j
		for rank, word := range rng.Perm(vocabulary)[:10] {
			topics[j].Words = append(topics[j].Words, online.Word{Word: fmt.Sprint("w", word), P: 0.3 / float32(1+rank)})
		}
	}
	dense := online.NewInferrer(topics)
	for i := range 50_000 {
		words := &topics[i%len(topics)].Words
		*words = append(*words, online.Word{Word: fmt.Sprint("rare", i), P: 1e-4})
	}
	sparse := online.NewInferrer(topics)
	near := func(a, b online.Share) bool { return a.ID == b.ID && math.Abs(a.Share-b.Share) < 1e-5 }
	for range 20 {
		var d online.Document
		for range 30 {
			d.Add(fmt.Append(nil, "w", rng.IntN(vocabulary)), 1+rng.IntN(3))
		}
		want, _ := dense.Infer(&d)
		if got, _ := sparse.Infer(&d); len(got) == 0 || !slices.EqualFunc(got, want, near) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

// A topic of 100 equally likely words expects a surprise of log 100 from each.
func TestExplainedIsARatioOfPerplexities(t *testing.T) {
	topic := online.Topic{Words: []online.Word{{Word: "rare", P: 1e-4}}}
	for i := range 100 {
		topic.Words = append(topic.Words, online.Word{Word: fmt.Sprint("w", i), P: 0.01})
	}
	inferrer := online.NewInferrer([]online.Topic{topic})
	for text, want := range map[string]float64{
		"w1 w2 w3 w4 w5": 1, "w1 w2 w3 w4 odd": math.Exp(-0.7), "w1 w2 w3 rare rare": math.Pow(100, -0.2), "w1 odd odd odd odd": math.Exp(-2.8), "odd": 0,
	} {
		if got := inferrer.Examine(new(document(text))); math.Abs(got.Explained-want) > 0.02*want || got.Outlier != (want < 0.2) {
			t.Errorf("%q gets %+v, want %.3f", text, got, want)
		}
	}
}

func TestTheShareOfOutliersFollowsAChange(t *testing.T) {
	t.Parallel()
	source, s := planted.New(4, 60), newStream(t, online.Options{Topics: 6})
	foreign := planted.Source{Topics: []planted.Topic{planted.Numbered(9000, 60)}, Alpha0: 1}
	mixed := func(own, other int) float64 {
		return s.update(slices.Concat(source.Documents(s.rng, own, 20), foreign.Documents(s.rng, other, 20))).OutlierShare
	}
	mixed(3000, 0)
	for _, step := range []struct {
		own, other int
		want       float64
	}{{1000, 0, 0}, {700, 300, 0.3}, {100, 0, 0.27}, {700, 300, 0}} {
		if got := mixed(step.own, step.other); math.Abs(got-step.want) > 0.01 {
			t.Errorf("after %+v, the share is %.3f", step, got)
		}
		before := s.Model().OutlierShare
		s.restart(online.Options{})
		if s.Model().OutlierShare != before {
			t.Error("a restart has lost the share")
		}
	}
}
