package integration

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

const (
	// The soak sends trickleRecords at each tick, which are saved in the journal, and burstRecords in a
	// burst, which need a snapshot. More keep the daemon busier, and take more CPU.
	trickleRecords, burstRecords = 6, online.SmallDelta * 6 / 5
	// One record in badEvery is bad. More test the counts of rejections harder, and at a half they are a problem in the status.
	badEvery = 20
	// A story begins every storyEvery records, and is in one of clearEvery of the next storyRecords.
	// Stories that are closer together use more ids, and stand out less.
	storyEvery, storyRecords = calmDocuments, 750
	// maxUnsentRecords is how many records the producer holds while a broker is dead. With fewer, it could block the healing of that broker.
	maxUnsentRecords = 1 << 17
	// The words of the later theme and of the stories are numbered from here, above those of the first themes.
	firstLaterWord, firstStoryWord = 9000, 10_000
)

var badRecords = []struct {
	value  []byte
	reason ingest.Reason
}{
	{nil, ingest.Tombstone},
	{[]byte(" "), ingest.Empty},
	{[]byte("hello"), ingest.TooShort},
	{[]byte(`{"text": "cut off`), ingest.BadJSON},
	{[]byte(`{"other": 1}`), ingest.NoText},
}

// soakFeed produces a soak's records, and knows what streamd should make of them.
type soakFeed struct {
	*rig
	want    ingest.Counts
	stories int
	origins map[string]string     // the theme or story of each word
	failure atomic.Pointer[error] // of the producer
}

func newSoakFeed(r *rig) *soakFeed {
	f := &soakFeed{rig: r, origins: map[string]string{}}
	for i := range r.themes.Topics {
		f.learnTheme(i)
	}
	return f
}

// learnTheme notes the origin of a theme's words. Those that two themes share go to the later one, in which they are commoner.
func (f *soakFeed) learnTheme(i int) {
	for _, word := range f.themes.Topics[i].Words {
		f.origins[word] = fmt.Sprint("theme ", i)
	}
}

// addTheme adds a theme to the stream, which forces a rebase.
func (f *soakFeed) addTheme() {
	theme := planted.Numbered(firstLaterWord, len(f.themes.Topics[0].Words))
	theme.Weight = 2
	f.themes.Topics = append(f.themes.Topics, theme)
	f.learnTheme(len(f.themes.Topics) - 1)
}

func (f *soakFeed) burst() { f.send(burstRecords) }

// send does not wait for the brokers. The producer is idempotent, so it stores each record once whatever they do.
func (f *soakFeed) send(n int) {
	for range n {
		record := &kgo.Record{Timestamp: firstDay.Add(time.Duration(f.want.Consumed) * recordGap)}
		var reason ingest.Reason
		if f.rng.IntN(badEvery) == 0 {
			bad := badRecords[f.rng.IntN(len(badRecords))]
			record.Value, reason = bad.value, bad.reason
		} else {
			record.Value = []byte(f.text(int(f.want.Consumed)))
		}
		f.want.Count(reason)
		f.producer.Produce(context.Background(), record, func(_ *kgo.Record, err error) {
			if err != nil {
				f.failure.Store(&err)
			}
		})
	}
}

// checkProducer fails if a record was not stored, so that streamd is not blamed for it.
func (f *soakFeed) checkProducer() {
	if err := f.failure.Load(); err != nil {
		f.t.Fatal("the soak's own producer has failed:", *err)
	}
}

// stored returns how many records the brokers have.
func (f *soakFeed) stored() (records int64) {
	for _, p := range f.kafka.PartitionInfos(topic) {
		records += p.HighWatermark
	}
	return records
}

// text returns the text of the record with a number.
func (f *soakFeed) text(number int) string {
	words, story := f.themes.Words(f.rng, leadWords), number/storyEvery
	if story > 0 && number%storyEvery < storyRecords && f.rng.IntN(clearEvery) == 0 {
		f.stories = story
		for _, i := range f.rng.Perm(len(storyWords))[:mixedWords] {
			word := planted.Word(firstStoryWord + story*len(storyWords) + i)
			f.origins[word] = fmt.Sprint("story ", story)
			words = slices.Insert(words, f.rng.IntN(len(words)+1), word)
		}
	}
	return strings.Join(words, " ")
}

// origin returns the story of which a topic lists minLabelWords words, since a young story also lists
// ordinary ones. Otherwise it returns the theme that has most of the listed probability, or "" if none has.
func (f *soakFeed) origin(t online.Topic) string {
	var total float32
	mass, words := map[string]float32{}, map[string]int{}
	for _, w := range t.Words {
		origin := f.origins[w.Word]
		total += w.P
		mass[origin] += w.P
		words[origin]++
		if isStory(origin) && words[origin] == minLabelWords {
			return origin
		}
	}
	for origin, p := range mass {
		if p > total/2 {
			return origin
		}
	}
	return ""
}

func isStory(origin string) bool { return strings.HasPrefix(origin, "story") }
