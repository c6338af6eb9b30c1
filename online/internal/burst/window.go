package burst

import (
	"math"
	"time"

	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// The windows double in length from shortestWindow documents. Those beyond
	// longWindow are used only while they span under longestSpan, since a slower
	// rise is no news, and is the topic model's to follow.
	shortestWindow, longWindow = 12, 200
	longestSpan                = corpus.Millis(7 * 24 * time.Hour / time.Millisecond)

	// A burst is at least minDocuments, and minRatio times the usual count. Lower
	// values would report coincidences, and the daily ebb and flow of large themes.
	minDocuments, minRatio = 3, 3

	// A gap of over silenceShare of the past's whole span is a pause of the stream, and
	// not a slower pace. A larger share would hide a story that follows a pause.
	silenceShare = 0.1
)

// window is the newest documents of the store. The rest are its past.
type window struct {
	length, pastLength int
	weight, pastWeight float64
	// slowdown is how much more record time a document takes in the window than in
	// the past, and at least one. When one partition is read ahead of the others, its
	// words fill the window without being any more frequent in time; this corrects for that.
	slowdown float64
}

// windows returns the windows to scan, shortest first. Each is at most half of the store.
func (s *Store) windows() (windows []window) {
	var total, weight float64
	for i := range s.docs {
		total += float64(s.docs[i].Weight)
	}
	for from, n := 0, shortestWindow; 2*n <= len(s.docs); from, n = n, 2*n {
		if n > longWindow && s.span(n, math.Inf(1)) > float64(longestSpan) {
			break
		}
		for _, d := range s.docs[from:n] {
			weight += float64(d.Weight)
		}
		w := window{length: n, pastLength: len(s.docs) - n, weight: weight, pastWeight: total - weight, slowdown: 1}
		// The oldest eighth of the past is left out of its span, so that a stray date does not stretch it.
		if pastSpan := float64(s.docs[n].Time-s.docs[n+w.pastLength*7/8].Time) * 8 / 7; pastSpan > 0 {
			w.slowdown = max(1, s.span(n, silenceShare*pastSpan)/w.weight/(pastSpan/w.pastWeight))
		}
		windows = append(windows, w)
	}
	return windows
}

// span estimates the record time that the newest n documents cover, without any
// gap that is longer than a silence. It does not look at the newest eighth, so
// that a stray date does not stretch it.
func (s *Store) span(n int, silence float64) (span float64) {
	for i := n / 8; i+1 < n; i++ {
		if gap := float64(s.docs[i].Time - s.docs[i+1].Time); gap <= silence {
			span += gap
		}
	}
	return span * float64(n) / float64(n-1-n/8)
}

// frequency is a term's documents in a window, their weight, and the weight of its documents in the whole store.
type frequency struct {
	count         int32
	weight, total float32
}

// usualShare returns the share of the window's documents that would usually hold a term.
func (w *window) usualShare(f frequency) float64 {
	return max(0, float64(f.total-f.weight)) / w.pastWeight * w.slowdown
}

// score returns the log-likelihood ratio, in nats, that a term is more frequent in
// the window than in its past. It is zero if the rise is too small to be a burst.
// The test is the binomial one, given the sum of the two counts, so it allows for
// a short past.
func (w *window) score(f frequency) float64 {
	if f.count < minDocuments {
		return 0
	}
	// The window is measured in documents that are sampled at the rate of the term's own.
	count, usual := float64(f.count), w.usualShare(f)
	length, pastLength := w.weight*count/float64(f.weight), float64(w.pastLength)
	if count < minRatio*usual*length {
		return 0
	}
	past, share := usual*pastLength, length/(length+pastLength)
	score := count * math.Log(count/(count+past)/share)
	if past > 0 {
		score += past * math.Log(past/(count+past)/(1-share))
	}
	return score
}
