//go:build unix

package integration

import "github.com/streamd/streamd/internal/message"

// modelOf waits until the daemon serves the model of so many documents, and returns it.
func (p *process) modelOf(documents int) (m message.Model) {
	p.t.Helper()
	eventually(p.t, "the model", func() bool {
		m = p.topics()
		return m.Documents == uint64(documents)
	})
	return m
}

// storedEvents waits until JetStream holds the model with a seq, and returns all the events
// that it holds. Events are published before their model, so none of that model's is missing.
func (r *rig) storedEvents(seq uint64) (events []message.Event) {
	r.t.Helper()
	js := must(r.nats.connect().JetStream())
	eventually(r.t, "the model in JetStream", func() bool {
		stored, err := js.GetLastMsg("streamd_topics", "streamd.topics")
		return err == nil && decode[message.Stamp](r.t, string(stored.Data)).Seq >= seq
	})
	for i := range must(js.StreamInfo("streamd_events")).State.LastSeq {
		events = append(events, decode[message.Event](r.t, string(must(js.GetMsg("streamd_events", i+1)).Data)))
	}
	return events
}
