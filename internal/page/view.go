package page

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/streamd/streamd/internal/base/words"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/num/matrix"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

const (
	// candidates is how many of a topic's likeliest words are ranked by relevance, and place it on
	// the map. More would let rarer distinctive words appear, and take longer to sort.
	candidates = 400
	// shownWords is how many words the page lists for a topic. It matches SHOWN_WORDS in topics.js.
	shownWords = 20
	// searchedWords is how many of a topic's likeliest words are always sent, for the search box.
	// More make the search find more, and enlarge each update.
	searchedWords = 2 * shownWords
)

// view is the JSON that the page draws.
type view struct {
	message.Stamp
	RecordTime time.Time        `json:"record_time,omitzero"`
	Documents  uint64           `json:"documents"`
	Topics     []topic          `json:"topics"`
	Groups     []online.Group   `json:"groups,omitempty"`
	Emerging   []online.Topic   `json:"emerging,omitempty"`
	History    snapshot.History `json:"history"`
}

type topic struct {
	online.Topic
	Place place  `json:"place"`
	Words []word `json:"words"` // the words that rank highest at some setting of the relevance slider
}

type word struct {
	online.Word
	Overall float32 `json:"overall"` // its probability over all topics
}

// Views turns models into the page's JSON. It caches the newest result, and starts each map
// from the last one so that topics keep their places.
type Views struct {
	mu      sync.Mutex
	stamp   message.Stamp
	encoded []byte
	places  map[int]place
}

// Of returns a model's view as JSON.
func (v *Views) Of(m *message.Model) (_ []byte, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.encoded != nil && v.stamp == m.Stamp {
		return v.encoded, nil
	}
	var (
		ids     words.Table
		overall []float32
	)
	for _, t := range m.Topics {
		for _, w := range t.Words {
			id := ids.Add([]byte(w.Word))
			if int(id) == len(overall) {
				overall = append(overall, 0)
			}
			overall[id] += float32(t.Share) * w.P
		}
	}
	out := view{Stamp: m.Stamp, RecordTime: m.RecordTime, Documents: m.Documents, Groups: m.Groups, Emerging: m.Emerging, History: m.History}
	roots := &matrix.Sparse{Cols: len(overall)}
	for _, t := range m.Topics {
		var likeliest []word
		for _, w := range t.Words[:min(len(t.Words), candidates)] {
			id, _ := ids.FindString(w.Word)
			roots.Add(id, float32(math.Sqrt(float64(w.P))))
			likeliest = append(likeliest, word{w, overall[id]})
		}
		roots.EndRow()
		out.Topics = append(out.Topics, topic{Topic: t, Words: relevant(likeliest)})
	}
	v.places, err = arrange(m.Topics, roots, v.places)
	if err != nil {
		return nil, err
	}
	for j := range out.Topics {
		out.Topics[j].Place = v.places[out.Topics[j].ID]
	}
	v.stamp = m.Stamp
	v.encoded, err = json.Marshal(out)
	return v.encoded, err
}

// relevant keeps the words that the page can show or search. Relevance is that of Sievert and
// Shirley, at six values of λ across the slider's range.
func relevant(all []word) []word {
	keep := map[string]bool{}
	for _, lambda := range []float64{0, 0.2, 0.4, 0.6, 0.8, 1} {
		scores := make([]float64, len(all))
		for i, w := range all {
			scores[i] = math.Log(float64(w.P)) - (1-lambda)*math.Log(float64(w.Overall))
		}
		for _, i := range falling(scores)[:min(len(all), shownWords)] {
			keep[all[i].Word.Word] = true
		}
	}
	for _, w := range all[:min(len(all), searchedWords)] {
		keep[w.Word.Word] = true
	}
	return slices.DeleteFunc(all, func(w word) bool { return !keep[w.Word.Word] })
}

// falling returns the indices of some values, from the largest down. Equal values keep their order.
func falling(values []float64) []int32 {
	order := matrix.Iota(len(values))
	slices.SortFunc(order, func(a, b int32) int {
		if values[a] == values[b] {
			return int(a - b)
		}
		return cmp.Compare(values[b], values[a])
	})
	return order
}
