package online_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// prose returns 4,000 texts from a source, each as edit leaves it.
func (s *stream) prose(source planted.Source, length int, edit func(i int, text string) string) []online.Document {
	docs := make([]online.Document, 4000)
	for i := range docs {
		docs[i] = document(edit(i, source.Text(s.rng, length)))
		docs[i].Prose = true
	}
	return docs
}

func TestBoilerplateStaysOut(t *testing.T) {
	t.Parallel()
	const footer = " confidential message intended recipient delete notify sender immediately attachments prohibited"
	for name, edit := range map[string]func(int, string) string{
		"a footer on all":     func(_ int, text string) string { return text + footer },
		"a footer on some":    func(i int, text string) string { return text + strings.Repeat(footer, max(0, 1-i%10)) },
		"a short signature":   func(i int, text string) string { return text + strings.Repeat(" sent iphone", i%2) },
		"a word in the midst": func(_ int, text string) string { return strings.Replace(text, " ", " reuters ", 1) },
	} {
		source, s := planted.New(5, 100), newStream(t, online.Options{Topics: 8})
		m := s.update(s.prose(source, 12, edit))
		idsOf(t, m, 0.12, source.Topics...)
		for _, topic := range m.Topics {
			if at := slices.IndexFunc(topic.Words, func(w online.Word) bool { return !strings.HasPrefix(w.Word, "qu") }); at >= 0 {
				t.Errorf("%s: topic %d of %d holds %q", name, topic.ID, len(m.Topics), topic.Words[at].Word)
			}
		}
	}
}

func TestAFloodCostsAtMostATopic(t *testing.T) {
	t.Parallel()
	for name, flood := range map[string]func(i int) string{
		"identical": func(int) string { return "server heartbeat check passed node healthy uptime normal status green" },
		"templated": func(i int) string {
			return fmt.Sprintf("order shipped customer name%d parcel tracking arrives city%d carrier firm%d thank shopping store", i%97, i%13, i%3)
		},
	} {
		for _, k := range []int{9, 15} {
			source, s := planted.New(8, 100), newStream(t, online.Options{Topics: k})
			m := s.update(s.prose(source, 30, func(i int, text string) string {
				if i%10 < 3 {
					return flood(s.rng.IntN(1e6))
				}
				return text
			}))
			idsOf(t, m, 0.15, source.Topics...)
			if len(m.Topics) > 9 {
				t.Errorf("%s, k=%d: %d topics", name, k, len(m.Topics))
			}
		}
	}
}

func TestTemplatesAloneAreThemes(t *testing.T) {
	t.Parallel()
	lines := []string{"disk volume full write failed retry later", "user login succeeded session token issued", "payment card declined bank refused charge"}
	s := newStream(t, online.Options{Topics: 3})
	m := s.update(s.prose(planted.New(1, 10), 1, func(i int, _ string) string { return lines[i%3] }))
	for _, line := range lines {
		idsOf(t, m, 0.2, planted.NewTopic(strings.Fields(line)))
	}
}

func TestOneHugeDocumentBendsNothing(t *testing.T) {
	t.Parallel()
	source, s := planted.New(4, 100), newStream(t, online.Options{Topics: 4})
	docs := append(source.Documents(s.rng, 2000, 30), document(strings.Repeat(planted.Word(70)+" "+planted.Word(150)+" spam ", 200_000)), online.Document{})
	for word := range 300 {
		docs[len(docs)-1].Add([]byte(planted.Word(word)), online.MaxCount)
	}
	idsOf(t, s.update(docs), 0.1, source.Topics...)
}

func TestHeadlines(t *testing.T) {
	t.Parallel()
	source, s := planted.New(10, 60), newStream(t, online.Options{Topics: 10})
	source.Alpha0 = 0.1
	idsOf(t, s.update(s.prose(source, 5, func(_ int, text string) string { return text })), 0.2, source.Topics...)
}

func TestLabelsHavePhrasesAndSkipCommonWords(t *testing.T) {
	t.Parallel()
	source, s := planted.New(4, 60), newStream(t, online.Options{Topics: 4})
	source.Topics[0].Words[1], source.Topics[1].Words[0] = "new york", "北京 京大 大学"
	for i := range source.Topics {
		source.Topics[i].Words[4], source.Topics[i].Words[15] = "common", "common"
	}
	var labels []string
	for _, topic := range s.update(s.prose(source, 15, func(_ int, text string) string { return text })).Topics {
		labels = append(labels, strings.Split(topic.Label, ", ")...)
		if !slices.ContainsFunc(topic.Words[:4], func(w online.Word) bool { return w.Word == "common" }) {
			t.Errorf("the common word is not among the likeliest of %q", topic.Label)
		}
	}
	if !slices.Contains(labels, "new york") || !slices.Contains(labels, "北京大学") || slices.Contains(labels, "common") {
		t.Errorf("the labels are %q", labels)
	}
}

func TestInferenceRemovesTheBoilerplateOfTheFit(t *testing.T) {
	t.Parallel()
	const footer = " confidential message intended recipient delete notify sender immediately attachments prohibited"
	source, s := planted.New(3, 60), newStream(t, online.Options{Topics: 4})
	m := s.update(s.prose(source, 8, func(i int, text string) string {
		if i%50 == 0 {
			text = "thanks" // These stay whole, so the footer gets a topic.
		}
		return text + footer
	}))
	ids := idsOf(t, m, 0.12, source.Topics...)
	s.restart(online.Options{})
	for i, theme := range source.Topics {
		d := document(strings.Join(theme.Words[44:48], " ") + footer)
		d.Prose = true
		if got := s.Model().NewInferrer().Examine(&d); got.Words != 4 || len(got.Topics) != 1 || got.Topics[0].ID != ids[i] {
			t.Errorf("theme %d is topic %d, and its text gets %+v", i, ids[i], got)
		}
		if bare, _ := online.NewInferrer(m.Topics).Infer(&d); bare[0].ID == ids[i] {
			t.Error("the footer does not mislead the topics alone, so this test shows nothing")
		}
	}
}

func TestAPrefixOfEveryLineLeavesEvenTemplates(t *testing.T) {
	t.Parallel()
	lines := []string{"guest started power event", "guest paused power event", "deleting disk files", "claim succeeded node"}
	s := newStream(t, online.Options{Topics: 4})
	m := s.update(s.prose(planted.New(1, 10), 1, func(i int, _ string) string { return "compute log info cloud manager instance " + lines[i%4] }))
	idsOf(t, m, 0.3, planted.NewTopic(strings.Fields(lines[0])))
	if words := fmt.Sprint(m.Topics); strings.Contains(words, "cloud") {
		t.Errorf("the topics are %s", words)
	}
}

func TestNewStopWordsTakeEffectAtTheNextSolve(t *testing.T) {
	t.Parallel()
	source, s := planted.New(4, 60), newStream(t, online.Options{Topics: 4, Sample: 2000})
	docs := s.prose(source, 12, func(_ int, text string) string { return text })
	s.update(docs)
	ids, stop := idsOf(t, s.update(docs), 0.12, source.Topics...), source.Topics[0].Words[:5]
	s.restart(online.Options{})
	s.SetStopWords(stop, func(word []byte) bool { return slices.Contains(stop, string(word)) })
	s.restart(online.Options{}) // before the solve
	if !s.Outdated() {
		t.Error("the engine asks for no solve")
	}
	m := s.update(nil)
	for _, topic := range m.Topics {
		if at := slices.IndexFunc(topic.Words, func(w online.Word) bool { return slices.Contains(stop, w.Word) }); at >= 0 {
			t.Errorf("topic %d holds %q", topic.ID, topic.Words[at].Word)
		}
	}
	if now := idsOf(t, m, 0.4, source.Topics...); !slices.Equal(now, ids) || s.Outdated() || len(m.Preprocessing.StopWords) != len(stop) {
		t.Errorf("the ids went from %v to %v, the model has the stop words %q, and outdated is %v", ids, now, m.Preprocessing.StopWords, s.Outdated())
	}
}

// Every report has one of two openings and one of two longer bodies. As whole documents they span only three dimensions.
func TestEachPartOfLongDocumentsIsATheme(t *testing.T) {
	t.Parallel()
	source, s := planted.New(4, 30), newStream(t, online.Options{Topics: 4})
	part := func(topic, length int) string {
		return planted.Source{Topics: source.Topics[topic : topic+1], Alpha0: 1}.Text(s.rng, length)
	}
	docs := make([]online.Document, 24)
	for i := range docs {
		docs[i] = document(part(i%2, 2500) + " " + part(2+i/2%2, 7500))
		docs[i].Prose = true
	}
	m := s.update(docs)
	ids := idsOf(t, m, 0.25, source.Topics...)
	for _, topic := range m.Topics {
		if want := []float64{0.125, 0.375}[slices.Index(ids, topic.ID)/2]; math.Abs(topic.Share-want) > 0.04 {
			t.Errorf("topic %d has the share %.3f, want %.3f", topic.ID, topic.Share, want)
		}
	}
}

func TestTextsOfOneOrTwoWordsHoldThemes(t *testing.T) {
	t.Parallel()
	// The topics share no word, since two words say too little to divide one between topics.
	source := planted.Source{Topics: []planted.Topic{planted.Numbered(0, 20), planted.Numbered(20, 20), planted.Numbered(40, 20), planted.Numbered(60, 20)}}
	s := newStream(t, online.Options{Topics: 5})
	docs := make([]online.Document, 6000)
	for i := range docs {
		docs[i] = document("timeout")
		if topic := i % 5; topic < len(source.Topics) {
			docs[i] = document(planted.Source{Topics: source.Topics[topic : topic+1], Alpha0: 1}.Text(s.rng, 2))
		}
	}
	m := s.update(docs)
	idsOf(t, m, 0.08, source.Topics...)
	if !slices.ContainsFunc(m.Topics, func(t online.Topic) bool { return t.Words[0].Word == "timeout" && t.Words[0].P > 0.9 }) {
		t.Error("no topic is the text of one word")
	}
}
