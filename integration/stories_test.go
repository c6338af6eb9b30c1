//go:build unix

package integration

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

const (
	// A story's document is an ordinary one with mixedWords of the story's words among its first leadWords.
	mixedWords, leadWords = 4, 25
	// One document in faintEvery is of a faint story, which is 0.2%, and one in clearEvery of a clear one.
	faintEvery, clearEvery = 500, 25
	// Most tests send calmDocuments before a story, and then stretchDocuments at a time.
	calmDocuments, stretchDocuments = 4000, 500
	// maxDelay is within how many updates a story must be announced.
	maxDelay = 2
	// minLabelWords is how many of a story's words its label must hold.
	minLabelWords = 3
	// recordGap is the record time between two documents, which makes 10,000 a second.
	recordGap = 100 * time.Microsecond
)

var storyWords = []string{"volcano", "eruption", "lava", "ash", "evacuation", "crater"}

// noSpareTopic leaves the model no room for a fifth topic, so that a small story stays under emerging.
var noSpareTopic = []string{"--topics", "4"}

// withStory mixes some of the story's words into the beginning of a text.
func withStory(rng *rand.Rand, text string) string {
	words := strings.Fields(text)
	for _, i := range rng.Perm(len(storyWords))[:mixedWords] {
		words = slices.Insert(words, rng.IntN(min(len(words), leadWords)+1), storyWords[i])
	}
	return strings.Join(words, " ")
}

// sendTexts sends n texts at a steady rate in record time, whatever the machine's speed.
func (r *rig) sendTexts(n int, text func(i int) string) {
	records := make([]*kgo.Record, n)
	for i := range records {
		value := must(json.Marshal(map[string]string{"text": text(i)}))
		records[i] = &kgo.Record{Value: value, Timestamp: firstDay.Add(time.Duration(r.sent+i) * recordGap)}
	}
	r.send(records...)
}

func (r *rig) ordinary(int) string { return r.themes.Text(r.rng, leadWords) }

// story returns the ordinary texts with the story in one of every so many.
func (r *rig) story(every int, ordinary func(int) string) func(int) string {
	return func(i int) string {
		if i%every == every/2 {
			return withStory(r.rng, ordinary(i))
		}
		return ordinary(i)
	}
}

// step sends texts, and returns the first model that holds them all.
func (r *rig) step(p *process, n int, text func(int) string) message.Model {
	r.t.Helper()
	r.sendTexts(n, text)
	p.settled(r.sent)
	return p.modelOf(r.sent)
}

func wordsInLabel(t online.Topic, words []string) (count int) {
	for _, word := range words {
		if strings.Contains(t.Label, word) {
			count++
		}
	}
	return count
}

// onlyStory checks that the only event up to a model announces a story with some words, and that the model lists that story alone.
func (r *rig) onlyStory(m message.Model, words []string) message.Event {
	r.t.Helper()
	events := r.storedEvents(m.Seq)
	if len(events) != 1 || events[0].Event != online.Emerged || wordsInLabel(events[0].Topic, words) < minLabelWords {
		r.t.Fatalf("want one story of %v, and the events are %+v", words, events)
	}
	if len(m.Emerging) != 1 || m.Emerging[0].ID != events[0].Topic.ID {
		r.t.Fatalf("story %d was announced, and model %d lists %+v", events[0].Topic.ID, m.Seq, m.Emerging)
	}
	return events[0]
}

// The short form of BenchmarkStory.
func TestAFaintStoryIsAnnouncedOnce(t *testing.T) {
	const interval = 20_000
	r := newRig(t)
	p := r.run(noSpareTopic...)
	before := r.step(p, 2*interval, r.ordinary)
	p.stop()

	// The daemon saves the whole interval unsolved, so that one update takes it in.
	r.sendTexts(interval, r.story(faintEvery, r.ordinary))
	p = r.run(append(noSpareTopic, "--interval", "1h")...)
	p.await("the records", func(s message.Status) bool { return s.Documents.Consumed == uint64(r.sent) })
	p.stop()
	p = r.run(noSpareTopic...)
	p.settled(r.sent)

	m := r.step(p, interval/4, r.story(faintEvery, r.ordinary))
	if e := r.onlyStory(m, storyWords); e.Seq > before.Seq+maxDelay {
		t.Errorf("the story began after model %d, and was announced with model %d", before.Seq, e.Seq)
	}
}

func TestAKillNeitherLosesNorRepeatsAStory(t *testing.T) {
	flags := slices.Concat(busy, noSpareTopic)
	// Each function kills a daemon at one moment after breakStory.
	for moment, kill := range map[string]func(r *rig, p *process, breakStory func()){
		"before the update": func(r *rig, p *process, breakStory func()) {
			p.stop()
			p = r.run(append(flags, "--interval", "1h")...)
			breakStory()
			p.await("the records", func(s message.Status) bool { return s.Documents.Consumed == uint64(r.sent) })
			p.kill()
		},
		"between the snapshot and the announcement": func(r *rig, p *process, breakStory func()) {
			p.published()
			r.nats.stop()
			breakStory()
			p.settled(r.sent)
			p.kill()
			r.nats.start()
		},
		"after the announcement": func(r *rig, p *process, breakStory func()) {
			announced := subscribe(r.t, r.nats.connect(), "streamd.events.emerged")
			breakStory()
			eventually(r.t, "the announcement", func() bool { return len(announced.all()) > 0 })
			p.kill()
		},
	} {
		t.Run(moment, func(t *testing.T) {
			r := newRig(t)
			p, story := r.run(flags...), r.story(clearEvery, r.ordinary)
			r.step(p, calmDocuments, r.ordinary)
			kill(r, p, func() { r.sendTexts(stretchDocuments, story) })
			p = r.run(flags...)
			p.settled(r.sent)
			r.onlyStory(p.modelOf(r.sent), storyWords)
			r.onlyStory(r.step(p, stretchDocuments, story), storyWords)
		})
	}
}

func TestAStoryOutlastsItsLeader(t *testing.T) {
	r := newRig(t)
	f, story := newFleet(r, 2, noSpareTopic...), r.story(clearEvery, r.ordinary)
	f.awaitBalance()
	r.step(f.instances[0], calmDocuments, r.ordinary)
	r.onlyStory(r.step(f.instances[0], stretchDocuments, story), storyWords)
	f.remove(true).kill()
	r.onlyStory(r.step(f.instances[0], stretchDocuments, story), storyWords)
}

func TestATemplateIsOneStoryAtMost(t *testing.T) {
	const (
		copies, updates = 1000, 5
		template        = "Congratulations winner! Claim your free luxury cruise voucher today. Reply with your account number, " +
			"postal address and preferred departure harbour before midnight, or forfeit this exclusive reward. Reference "
	)
	r := newRig(t)
	p := r.run()
	m := r.step(p, calmDocuments, r.ordinary)
	for range updates {
		m = r.step(p, 2*copies/updates, func(i int) string {
			if i%2 == 0 {
				return template + planted.Word(r.sent+i)
			}
			return r.ordinary(i)
		})
	}
	// The story may become a topic, which keeps its id.
	events := r.storedEvents(m.Seq)
	for i, e := range events {
		if e.Topic.ID != events[0].Topic.ID || i > 0 && e.Event != online.Born {
			t.Errorf("after %s %d came %s %d: %s", events[0].Event, events[0].Topic.ID, e.Event, e.Topic.ID, e.Topic.Label)
		}
	}
	if len(events) == 0 {
		t.Error("the template was not noticed, so the test shows nothing")
	}
}

func TestAStoryInChinese(t *testing.T) {
	r := newRig(t)
	r.themes.Topics = nil
	for _, words := range []string{
		"比赛 球队 教练 冠军 进球 联赛 球迷 裁判 决赛 训练 主场 前锋",
		"股票 银行 利率 投资 市场 基金 债券 利润 汇率 贷款 价格 经济",
		"医生 病人 疫苗 医院 手术 护士 药物 治疗 症状 诊断 健康 检查",
		"音乐 歌手 钢琴 专辑 舞台 乐队 旋律 演出 观众 吉他 节奏 歌词",
	} {
		r.themes.Topics = append(r.themes.Topics, planted.NewTopic(strings.Fields(words)))
	}
	reports := []string{"火山今晨喷发，岩浆逼近村庄，居民紧急疏散。", "岛上火山再次喷发，数千居民已经疏散。", "火山喷发后岩浆切断公路，当局下令疏散。", "岩浆从火山涌出，喷发仍在持续。"}
	ordinary := func(int) string { return strings.Join(r.themes.Words(r.rng, len(reports)*3), "") + "。" }
	p := r.run(noSpareTopic...)
	r.step(p, calmDocuments, ordinary)
	m := r.step(p, stretchDocuments, func(i int) string {
		if i%clearEvery == 0 {
			return reports[i/clearEvery%len(reports)] + ordinary(i)
		}
		return ordinary(i)
	})
	t.Log(r.onlyStory(m, []string{"火山", "喷发", "岩浆", "疏散"}).Topic.Label)
}

// BenchmarkStory plants a story in 0.2% of one interval of 100,000 real documents, which the daemon reads at
// full speed. It reports the story's alerts, all others, and how many updates the announcement took.
// Each interval is a shuffle of the corpus, so its documents recur, and the stream is steadier than a real one.
func BenchmarkStory(b *testing.B) {
	const interval, calmIntervals, laterIntervals = 100_000, 3, 2
	r := newRigFor(b)
	var texts []string
	for _, record := range readCorpus(b)() {
		texts = append(texts, decode[struct{ Text string }](b, string(record.Value)).Text)
	}
	ordinary := func(i int) string {
		if i%len(texts) == 0 {
			r.rng.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
		}
		return texts[i%len(texts)]
	}
	p := r.run(append([]string{"--topics", "100", "--interval", "10s"}, strings.Fields(*moreFlags)...)...)
	var before, last message.Model
	for range calmIntervals {
		before = r.step(p, interval, ordinary)
	}
	b.ReportMetric(float64(r.step(p, interval, r.story(faintEvery, ordinary)).Seq-before.Seq), "updates-in-interval")
	for range laterIntervals {
		last = r.step(p, interval, ordinary)
	}
	var ofStory, others float64
	for _, e := range r.storedEvents(last.Seq) {
		b.Logf("model %d: %s %d %q %+v", e.Seq, e.Event, e.Topic.ID, e.Topic.Label, e.Topic.Burst)
		switch {
		case e.Event == online.Faded || e.Event == online.Retired:
		case e.Seq <= before.Seq || wordsInLabel(e.Topic, storyWords) < minLabelWords:
			others++
		default:
			if ofStory == 0 {
				b.ReportMetric(float64(e.Seq-before.Seq), "delay-updates")
			}
			ofStory++
		}
	}
	b.ReportMetric(ofStory, "story-alerts")
	b.ReportMetric(others, "other-alerts")
}
