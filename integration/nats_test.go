//go:build unix

package integration

import (
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/streamd/streamd/internal/message"
)

func (p *process) published() message.Status {
	p.t.Helper()
	return p.await("publication", func(s message.Status) bool { return s.Seq > 0 && s.NATS.Published == s.Seq })
}

func TestCoreNATSAndASmallPayloadLimit(t *testing.T) {
	r := newRig(t)
	r.nats = startNATS(t, &server.Options{MaxPayload: 1500})
	models := subscribe(t, r.nats.connect(), "streamd.topics")
	r.produce(600)
	p := r.run()
	m := models.model(600)
	if len(m.Topics) != 4 || len(m.Topics[0].Words) >= 20 || len(m.Topics[0].Words) == 0 || p.published().NATS.JetStream {
		t.Errorf("got %+v", m)
	}
}

func TestFoldingOutlastsANATSOutage(t *testing.T) {
	r := newRig(t)
	r.nats.stop()
	r.produce(300)
	p := r.run()
	for round := range 3 {
		p.awaitProblem("NATS: server " + r.nats.url())
		r.produce(200 * min(1, 2-round)) // In the last round nothing is new, and the server has lost its streams.
		seq := p.settled(r.sent).Seq
		if round == 2 {
			r.nats.options.StoreDir = t.TempDir()
		}
		r.nats.start()
		js := must(r.nats.connect().JetStream())
		eventually(t, "the newest model", func() bool {
			stored, err := js.GetLastMsg("streamd_topics", "streamd.topics")
			return err == nil && decode[message.Model](t, string(stored.Data)).Seq == seq
		})
		p.awaitReady()
		r.nats.stop()
	}
}

func TestSeqGoesOnAboveWhatNATSHolds(t *testing.T) {
	r := newRig(t)
	models, p := subscribe(t, r.nats.connect(), "streamd.topics"), r.run()
	for range 3 {
		r.produce(300)
		p.settled(r.sent)
	}
	last := models.model(900).Seq
	p.stop()
	r.dir = t.TempDir()
	r.produce(100)
	r.run()
	if seq := models.model(1000).Seq; seq <= last {
		t.Errorf("seq %d after %d", seq, last)
	}
}
