package corpus

import "math"

const (
	// arrivalsSize is how many of the documents between two updates are sampled for
	// burst detection. A story of 0.2% of them then has about 50 in the sample.
	arrivalsSize = 24_576
	// ArrivalWords is how many of a document's first words are kept for that. News
	// says what has happened at the start, and the pairs grow with the square.
	ArrivalWords = 40
)

// Arrival is the beginning of a document that has come since the last update.
type Arrival struct {
	Text   Text
	Time   Millis
	Weight float64 // how many documents it stands for
}

// TakeArrivals returns an even sample of the documents since its last call, in the order of their arrival.
func (s *Stream) TakeArrivals() []Arrival {
	arrivals := make([]Arrival, len(s.arrivals.docs))
	for i, d := range s.arrivals.docs {
		arrivals[i] = Arrival{d.text, d.time, math.Exp2(max(0, -d.logInclusion))}
	}
	s.arrivals = newSample(arrivalsSize)
	return arrivals
}

// AppendArrivals appends the documents from a time on, in the form of arrivals that stand for themselves alone.
func (docs Docs) AppendArrivals(arrivals []Arrival, from Millis) []Arrival {
	for _, d := range docs {
		if d.time >= from {
			arrivals = append(arrivals, Arrival{d.text, d.time, 1})
		}
	}
	return arrivals
}

// Beginning returns the first ArrivalWords words of t. It shares t's memory.
func (t Text) Beginning() Text {
	end := 0
	for n := ArrivalWords; n > 0 && end < len(t.packed); n-- {
		_, _, size := nextWord(t.packed[end:])
		end += size
	}
	t.packed, t.passages = t.packed[:end], 0
	return t
}

// Phrases calls yield with each word in order, and whether it begins a new phrase. In a text that is not prose, every word does.
func (t Text) Phrases(yield func(word []byte, breakBefore bool) bool) {
	for rest := t.packed; len(rest) > 0; {
		word, _, size := nextWord(rest)
		if !yield(word, rest[0] == 0 || !t.prose) {
			return
		}
		rest = rest[size:]
	}
}
