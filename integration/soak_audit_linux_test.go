package integration

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// soakAudit collects all that a soak publishes, and checks it.
type soakAudit struct {
	t           testing.TB
	js          nats.JetStreamContext
	subscribers []*inbox // one for each NATS node, so that some stay connected when a node is lost
}

func newSoakAudit(t testing.TB, nodes []*natsServer) *soakAudit {
	a := &soakAudit{t: t, js: must(nodes[0].connect().JetStream())}
	for _, node := range nodes {
		a.subscribers = append(a.subscribers, subscribe(t, node.connect(), "streamd.topics"))
	}
	return a
}

// keepAllModels lifts the limits of the stream that streamd has created, so that its whole history can be checked.
func (a *soakAudit) keepAllModels() {
	eventually(a.t, "the stream to keep all models", func() bool {
		info, err := a.js.StreamInfo("streamd_topics")
		if err == nil {
			info.Config.MaxMsgsPerSubject, info.Config.MaxBytes = -1, -1
			_, err = a.js.UpdateStream(&info.Config)
		}
		return err == nil
	})
}

// newest returns the latest of the models that the subscribers have received last.
func (a *soakAudit) newest() (newest message.Model) {
	for _, in := range a.subscribers {
		if all := in.all(); len(all) > 0 {
			if last := all[len(all)-1]; decode[message.Stamp](a.t, last).Seq > newest.Seq {
				newest = decode[message.Model](a.t, last)
			}
		}
	}
	return newest
}

// stored returns all the messages of a stream.
func (a *soakAudit) stored(stream string) (messages []string) {
	eventually(a.t, "the messages of "+stream, func() bool {
		info, err := a.js.StreamInfo(stream)
		if err != nil {
			return false
		}
		for i := max(1, info.State.FirstSeq) + uint64(len(messages)); i <= info.State.LastSeq; i++ {
			m, err := a.js.GetMsg(stream, i)
			if err != nil {
				return false
			}
			messages = append(messages, string(m.Data))
		}
		return true
	})
	return messages
}

// verify checks the order of the models and the use of ids, and returns a summary. A core subscriber
// may see one old model for each time that a leader was paused past its lease. The stream may hold none.
func (a *soakAudit) verify(feed *soakFeed, longPauses int) string {
	models := map[uint64]string{}
	eventually(a.t, "the last model in the stream", func() bool {
		last, err := a.js.GetLastMsg("streamd_topics", "streamd.topics")
		return err == nil && decode[message.Model](a.t, string(last.Data)).Documents == feed.want.Accepted
	})
	if late := a.collect(a.stored("streamd_topics"), models); len(late) > 0 {
		a.t.Errorf("in the stream, %v", late)
	}
	outOfOrder := 0
	for _, in := range a.subscribers {
		late := a.collect(in.all(), models)
		if len(late) > longPauses {
			a.t.Errorf("for a subscriber, %v", late)
		}
		outOfOrder = max(outOfOrder, len(late))
	}
	stories := a.checkIDs(feed, models)
	if stories == 0 {
		a.t.Errorf("none of %d stories was announced", feed.stories)
	}
	return fmt.Sprintf("%d models, %d out of order; %d of %d stories announced", len(models), outOfOrder, stories, feed.stories)
}

// collect adds one receiver's models to those known by seq, and checks that no seq names two. It describes those that came late.
func (a *soakAudit) collect(received []string, models map[uint64]string) (late []string) {
	var highest uint64
	for _, text := range received {
		seq := decode[message.Stamp](a.t, text).Seq
		if other, ok := models[seq]; ok && other != text {
			a.t.Errorf("seq %d names two models:\n%.300s\n%.300s", seq, other, text)
		}
		if seq < highest {
			late = append(late, fmt.Sprintf("seq %d came after %d", seq, highest))
		}
		models[seq], highest = text, max(highest, seq)
	}
	return late
}

// checkIDs checks that no id has stood for two themes or stories, or has emerged twice. It returns how many of the stories were announced.
func (a *soakAudit) checkIDs(feed *soakFeed, models map[uint64]string) int {
	meanings := map[int]string{}
	observe := func(seq uint64, topics ...online.Topic) {
		for _, t := range topics {
			origin := feed.origin(t)
			if origin == "" {
				continue
			}
			if before, ok := meanings[t.ID]; ok && before != origin {
				a.t.Errorf("id %d stood for %s, and in model %d for %s: %s", t.ID, before, seq, origin, t.Label)
			}
			meanings[t.ID] = origin
		}
	}
	for _, seq := range slices.Sorted(maps.Keys(models)) {
		m := decode[message.Model](a.t, models[seq])
		observe(seq, slices.Concat(m.Topics, m.Emerging)...)
	}
	emerged, announced := map[int]uint64{}, map[string]bool{}
	for _, text := range a.stored("streamd_events") {
		e := decode[message.Event](a.t, text)
		observe(e.Seq, e.Topic)
		if e.Event != online.Emerged {
			continue
		}
		if seq, ok := emerged[e.Topic.ID]; ok && seq != e.Seq {
			a.t.Errorf("id %d emerged with model %d, and again with %d", e.Topic.ID, seq, e.Seq)
		}
		emerged[e.Topic.ID] = e.Seq
		if origin := feed.origin(e.Topic); isStory(origin) {
			announced[origin] = true
		}
	}
	return len(announced)
}
