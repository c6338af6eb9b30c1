package online_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

var (
	epoch  = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	themes = []planted.Topic{planted.Numbered(0, 100), planted.Numbered(100, 100), planted.Numbered(200, 100)}
)

const decades = 40 * 365 * 24 * time.Hour

// dated returns so many documents of each of the first themes, one theme after another and one document a minute.
func (s *stream) dated(count, each int) (docs []online.Document) {
	for i := range count {
		docs = append(docs, planted.Source{Topics: themes[i:][:1], Alpha0: 1}.Documents(s.rng, each, 30)...)
	}
	for i := range docs {
		docs[i].Time = epoch.Add(time.Duration(i) * time.Minute)
	}
	return docs
}

// shares returns the share of each of the first themes.
func (s *stream) shares(count int) (shares []float64) {
	s.Helper()
	for _, id := range idsOf(s, s.Model(), 0.25, themes[:count]...) {
		shares = append(shares, topicByID(s.Model(), id).Share)
	}
	return shares
}

func TestTheOrderOfArrivalDoesNotMatter(t *testing.T) {
	t.Parallel()
	// Three themes of two half-lives each weigh as 1, 4 and 16.
	want := []float64{1.0 / 21, 4.0 / 21, 16.0 / 21}
	for name, reorder := range map[string]func(s *stream, docs []online.Document){
		"oldest first": func(*stream, []online.Document) {},
		"newest first": func(_ *stream, docs []online.Document) { slices.Reverse(docs) },
		"shuffled": func(s *stream, docs []online.Document) {
			s.rng.Shuffle(len(docs), func(i, j int) { docs[i], docs[j] = docs[j], docs[i] })
		},
		"partition by partition": func(_ *stream, docs []online.Document) {
			slices.SortStableFunc(docs, func(a, b online.Document) int { return a.Time.Minute()%3 - b.Time.Minute()%3 })
		},
		"dates without hours": func(_ *stream, docs []online.Document) {
			for i := range docs {
				docs[i].Time = epoch.Add(time.Duration(i/500*500) * time.Minute)
			}
		},
	} {
		// The default sample holds every document. In one of 2,000, a share has a standard error of about 0.01.
		for sample, within := range map[int]float64{0: 0.01, 2000: 0.03} {
			for _, remote := range []bool{false, true} {
				s := newStream(t, online.Options{Topics: 3, Sample: sample, HalfLife: online.HalfLife{Time: 1000 * time.Minute}})
				docs := s.dated(3, 2000)
				reorder(s, docs)
				for batch := range slices.Chunk(docs, 2000) {
					if remote {
						s.adopt(batch[:1000], batch[1000:])
						batch = nil
					}
					s.update(batch)
				}
				if got := s.shares(3); floats.Distance(got, want, math.Inf(1)) > within {
					t.Errorf("%s, sample %d, remote %t: the shares are %.3f, want %.3f", name, sample, remote, got, want)
				}
			}
		}
	}
}

// adopt folds each part in a folder of its own, side by side, and then merges them as remote deltas.
func (s *stream) adopt(parts ...[]online.Document) {
	s.Helper()
	saved := make([]bytes.Buffer, len(parts))
	var err error
	for i, part := range parts {
		folder := s.NewFolder()
		folder.Fold(part)
		err = errors.Join(err, folder.Cut().Save(&saved[i]))
	}
	for i := range saved {
		err = errors.Join(err, s.Adopt(saved[i].Bytes()))
	}
	if err != nil {
		s.Fatal(err)
	}
	s.driver = online.NewDriver(s.Engine)
}

func TestStrayDatesAndSilences(t *testing.T) {
	t.Parallel()
	only := func(when bool, d time.Duration) time.Duration {
		if when {
			return d
		}
		return 0
	}
	for name, c := range map[string]struct {
		shift func(i int) time.Duration
		want  float64 // the first theme's share at the end
	}{
		// Two themes of two half-lives each: the first is left with ¼ of the weight of the second.
		"even pace":           {func(int) time.Duration { return 0 }, 0.2},
		"one far ahead":       {func(i int) time.Duration { return only(i == 2500, decades) }, 0.2},
		"one far behind":      {func(i int) time.Duration { return only(i == 2500, -decades) }, 0.2},
		"the first ahead":     {func(i int) time.Duration { return only(i == 0, decades) }, 0.2},
		"the last ahead":      {func(i int) time.Duration { return only(i == 3999, decades) }, 0.2},
		"a run far ahead":     {func(i int) time.Duration { return only(i >= 100 && i < 150, decades) }, 0.21},
		"a faulty producer":   {func(i int) time.Duration { return only(i%35 == 0, decades) }, 0.2},
		"time stands":         {func(i int) time.Duration { return -time.Duration(i) * time.Minute }, 0.5},
		"a few after silence": {func(i int) time.Duration { return only(i >= 3990, decades) }, 0.2},
		// All before the silence weighs as 250 new documents, a fifth of it the first theme's. Then 200 come, which weigh 187.
		"many after silence": {func(i int) time.Duration { return only(i >= 3800, decades) }, 0.87 * 0.23 * 250 / (0.87*250 + 187)},
	} {
		s := newStream(t, online.Options{Topics: 2, HalfLife: online.HalfLife{Time: 1000 * time.Minute}})
		docs := s.dated(2, 2000)
		for i := range docs {
			docs[i].Time = docs[i].Time.Add(c.shift(i))
		}
		for batch := range slices.Chunk(docs, 500) {
			s.update(batch)
			s.restart(online.Options{})
		}
		if got := s.shares(2)[0]; math.Abs(got-c.want) > 0.025 {
			t.Errorf("%s: the first theme's share is %.3f, want %.3f", name, got, c.want)
		}
	}
}

func TestALongerHalfLifeRevivesNothing(t *testing.T) {
	t.Parallel()
	s := newStream(t, online.Options{Topics: 2, HalfLife: online.HalfLife{Time: 1000 * time.Minute}})
	s.update(s.dated(2, 2000))
	for _, h := range []online.HalfLife{{Time: decades}, {}, {Documents: 1e6}} {
		s.restart(online.Options{Topics: 2, HalfLife: h})
		s.update(nil)
		if got := s.shares(2)[0]; math.Abs(got-0.2) > 0.02 {
			t.Errorf("%+v: the first theme's share is %.3f, want 0.2", h, got)
		}
	}
}

func TestDecayAndRecordTime(t *testing.T) {
	t.Parallel()
	s := newStream(t, online.Options{Topics: 2, HalfLife: online.HalfLife{Time: 1000 * time.Minute}})
	docs := s.dated(2, 2000)
	last := docs[len(docs)-1].Time
	s.update(docs)
	s.restart(online.Options{})
	// Nothing ages during the first 250 documents.
	if d := s.Decay(); !d.Earliest.Equal(epoch) || !d.Latest.Equal(last) || math.Abs(math.Log2(d.LeastWeight)+3.75) > 0.05 || !s.Model().RecordTime.Equal(last) {
		t.Errorf("the decay is %+v, and the record time %v", d, s.Model().RecordTime)
	}
}

// Updates of a few documents are incremental, and must come to nearly what a full solve does.
func TestSmallUpdatesFollowTheStream(t *testing.T) {
	t.Parallel()
	source, s := planted.New(5, 100), newStream(t, online.Options{Topics: 5})
	ids := idsOf(t, s.run(source, 1, 10_000), 0.1, source.Topics...)
	before, shifted := topicByID(s.Model(), ids[0]), planted.Source{Topics: source.Topics[:1], Alpha0: 1}
	rare := shifted.Topics[0].Words[60]
	for range 15 {
		docs := shifted.Documents(s.rng, 20, 36)
		for i := range docs {
			docs[i].Add([]byte(rare), 4)
		}
		s.update(docs)
		s.restart(online.Options{})
	}
	incremental := topicByID(s.Model(), ids[0])
	if err := s.Rebase(t.Context()); err != nil || s.Rebases() != 2 {
		t.Fatalf("there have been %d bases, want only the first and this one (%v)", s.Rebases(), err)
	}
	full := topicByID(s.update(nil), ids[0])
	p := func(topic online.Topic) float64 {
		return float64(topic.Words[slices.IndexFunc(topic.Words, func(w online.Word) bool { return w.Word == rare })].P)
	}
	if math.Abs(p(incremental)/p(full)-1) > 0.1 || p(full) < 2*p(before) || math.Abs(incremental.Share-full.Share) > 0.005 || full.Share < before.Share+0.015 {
		t.Errorf("a word went from %.4f to %.4f, want %.4f; the share from %.3f to %.3f, want %.3f",
			p(before), p(incremental), p(full), before.Share, incremental.Share, full.Share)
	}
}
