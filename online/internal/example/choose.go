package example

import (
	"bytes"
	"slices"

	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/refine"
)

// Most is how many examples a topic or a story has, if there are so many.
const Most = 3

const (
	// Two documents are copies from this Jaccard similarity of their words on. Less would leave a narrow topic with one example.
	copySimilarity = 0.8
	// A story's document holds minKeywords of its keywords, and minMassShare of the mass of the document that
	// holds most. Lower values fill the list of a story that has few documents with unrelated ones.
	minKeywords, minMassShare = 2, 0.5
)

// OfTopics returns the examples of each topic, best first. Each is a text whose main topic that is, by inference.
func OfTopics(w par.Workers, m refine.Model, texts []corpus.Text) [][]*corpus.Source {
	q := search{
		workers: w, topics: m.Topics, documents: len(texts),
		text:     func(doc int) corpus.Text { return m.Boilerplate.Strip(texts[doc]) },
		eligible: func(int, int, match) bool { return true },
	}
	lists := q.shortlists()
	var shortlisted []corpus.Text
	for _, c := range slices.Concat(lists...) {
		shortlisted = append(shortlisted, texts[c.doc])
	}
	inferrer, examples := refine.NewInferrerFor(m, shortlisted), make([][]*corpus.Source, len(lists))
	w.For(len(lists), 1, func(_, j, _ int) {
		var typical shortlist
		for _, c := range lists[j] {
			found := inferrer.Infer(texts[c.doc])
			if at := slices.Index(found.Topics, int32(j)); at >= 0 && found.Shares[at] == slices.Max(found.Shares) {
				c.score *= found.Shares[at] * found.Shares[at]
				typical = append(typical, c)
			}
		}
		examples[j] = q.distinct(typical)
	})
	return examples
}

// Story is a burst of documents that hold some keywords.
type Story struct {
	Keywords []corpus.Word
	Began    corpus.Millis // zero if records have no time
}

// OfStories returns the examples of each story, best first. Like burst detection, it reads only the beginning of a document.
func OfStories(w par.Workers, stories []Story, docs []corpus.Arrival) [][]*corpus.Source {
	q := search{
		workers: w, documents: len(docs),
		text: func(doc int) corpus.Text { return docs[doc].Text.Beginning() },
		eligible: func(doc, j int, m match) bool {
			s, time := stories[j], docs[doc].Time
			return (time == 0 || s.Began == 0 || time >= s.Began) && m.words >= min(minKeywords, len(s.Keywords))
		},
	}
	for _, s := range stories {
		q.topics = append(q.topics, s.Keywords)
	}
	examples := make([][]*corpus.Source, len(stories))
	for j, list := range q.shortlists() {
		var most float64
		for _, c := range list {
			most = max(most, c.mass)
		}
		examples[j] = q.distinct(slices.DeleteFunc(list, func(c candidate) bool { return c.mass < minMassShare*most }))
	}
	return examples
}

// distinct picks candidates greedily, as in maximal marginal relevance: each score
// is discounted by the candidate's greatest similarity to one that has been picked.
func (q search) distinct(list shortlist) (examples []*corpus.Source) {
	sources, similarity := make([]*corpus.Source, len(list)), make([]float64, len(list))
	for i, c := range list {
		sources[i] = q.text(c.doc).Source()
	}
	for len(examples) < Most {
		best, bestScore := -1, 0.0
		for i, c := range list {
			if score := c.score * (1 - similarity[i]); score > bestScore {
				best, bestScore = i, score
			}
		}
		if best < 0 {
			break
		}
		examples = append(examples, sources[best])
		for i := range list {
			similarity[i] = max(similarity[i], list[i].signature.similarity(&list[best].signature))
			if lookAlike(sources[i], sources[best]) {
				similarity[i] = 1
			}
		}
	}
	return examples
}

// lookAlike says whether a reader would take two examples for the same.
func lookAlike(a, b *corpus.Source) bool {
	return bytes.Equal(a.ID, b.ID) || len(a.Excerpt) > 0 && bytes.Equal(a.Excerpt, b.Excerpt)
}
