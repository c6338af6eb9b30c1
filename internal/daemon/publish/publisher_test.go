package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

func TestEventsPrecedeTheNewestModel(t *testing.T) {
	for _, jetStream := range []bool{true, false} {
		t.Run(fmt.Sprint("JetStream=", jetStream), func(t *testing.T) {
			s := startServer(t, &server.Options{JetStream: jetStream})
			p := s.publisher()
			p.Offer(model(1), born(1, 10, 11))
			p.Offer(model(2), born(2, 12))
			flush(p)
			s.want("born 10", "born 11", "born 12", "model 2")
			flush(p)
			s.want()
			if got, want := p.State(), (State{JetStream: jetStream, Published: 2}); got != want {
				t.Errorf("the state is %+v, want %+v", got, want)
			}
		})
	}
}

func TestResumeSendsOnlyWhatTheStreamLacks(t *testing.T) {
	s := startServer(t, &server.Options{JetStream: true})
	restart := func(seq uint64, id int) {
		p := s.publisher()
		p.Resume(model(seq), born(seq, id))
		flush(p)
		if got := p.State(); got.Published != seq || got.Taken != 0 {
			t.Errorf("after resuming at %d, the state is %+v", seq, got)
		}
	}
	restart(1, 10)
	s.want("born 10", "model 1")
	restart(1, 10)
	s.want()
	restart(2, 11)
	s.want("born 11", "model 2")
}

func TestEventsOfOneIDAreToldApartByKind(t *testing.T) {
	s := startServer(t, &server.Options{JetStream: true})
	p, events := s.publisher(), born(1, 10, 10)
	events[0].Event = online.Emerged
	p.Offer(model(1), events)
	p.Offer(model(2), nil)
	flush(p)
	s.want(EventSubject(prefix, "emerged"), "born 10", "model 2")
	if stored := must(must(s.conn.JetStream()).StreamInfo(Name(prefix, "events"))).State.Msgs; stored != 2 {
		t.Errorf("the stream holds %d of the 2 events", stored)
	}
}

func TestAFailedEventOutlastsAnotherOfItsID(t *testing.T) {
	s := startServer(t, &server.Options{JetStream: true})
	js := must(s.conn.JetStream())
	config := &nats.StreamConfig{Name: "own", Subjects: []string{EventSubject(prefix, ">")}, MaxMsgs: 1, Discard: nats.DiscardNew}
	must(js.AddStream(config))
	p, events := s.publisher(), born(1, 10, 10)
	events[0].Event = online.Emerged
	p.Offer(model(1), events)
	if p.attempt(t.Context(), patience) == nil {
		t.Fatal("a full stream took the second event")
	}
	s.received()
	check(js.PurgeStream(config.Name))
	config.MaxMsgs = -1
	must(js.UpdateStream(config))
	flush(p)
	s.want("born 10", "model 1")
}

func TestResumeSendsTheEventsOfSeveralModels(t *testing.T) {
	s := startServer(t, &server.Options{JetStream: true})
	before, after := s.publisher(), s.publisher()
	before.Offer(model(1), born(1, 10))
	flush(before)
	s.want("born 10", "model 1")
	after.Resume(model(3), slices.Concat(born(1, 10), born(2, 11), born(3, 12)))
	flush(after)
	s.want("born 11", "born 12", "model 3")
}

func TestResumeOnCoreNATSRepeatsOnlyTheModel(t *testing.T) {
	s := startServer(t, &server.Options{})
	p := s.publisher()
	p.Resume(model(1), born(1, 10))
	flush(p)
	s.want("model 1")
}

func TestALaterSeqInTheStreamHoldsTheModelBack(t *testing.T) {
	s := startServer(t, &server.Options{JetStream: true})
	earlier, p := s.publisher(), s.publisher()
	earlier.Offer(model(5), nil)
	flush(earlier)
	s.want("model 5")

	sameSeq := model(5)
	sameSeq.Time = model(4).Time
	for _, m := range []message.Model{sameSeq, model(3)} {
		p.Offer(m, nil)
		flush(p)
		s.want()
		if got := p.State(); got.Taken != 5 || got.Published != 0 {
			t.Fatalf("after offering seq %d, the state is %+v", m.Seq, got)
		}
	}
	p.Offer(model(6), nil)
	flush(p)
	s.want("model 6")
}

func TestTheStreamRefusesAnOvertakenModel(t *testing.T) {
	s := startServer(t, &server.Options{JetStream: true})
	slow, fast := s.publisher(), s.publisher()
	flush(slow) // It sees an empty stream.
	fast.Offer(model(2), nil)
	flush(fast)
	slow.Offer(model(1), nil)
	if err := slow.attempt(t.Context(), patience); err == nil || s.storedSeq() != 2 {
		t.Fatalf("the stream holds seq %d, and the error is %v", s.storedSeq(), err)
	}
	flush(slow)
	if got := slow.State(); got.Taken != 2 {
		t.Errorf("after the refusal, the state is %+v", got)
	}
}

func TestTheFenceHoldsAModelBack(t *testing.T) {
	s := startServer(t, &server.Options{JetStream: true})
	p, newest, failure := s.publisher(), uint64(2), error(nil)
	p.Fence(func(context.Context) (uint64, error) { return newest, failure })
	p.Offer(model(1), nil)
	flush(p)
	s.want()

	newest, failure = 0, errors.New("no answer")
	if err := p.attempt(t.Context(), patience); !errors.Is(err, failure) {
		t.Errorf("with a failing fence, the error is %v", err)
	}
	s.want()

	newest, failure = 2, nil
	p.Offer(model(2), nil)
	flush(p)
	s.want("model 2")
}

func TestWithdrawDropsWhatWaits(t *testing.T) {
	s := startServer(t, &server.Options{JetStream: true})
	p := s.publisher()
	p.Offer(model(1), born(1, 10))
	p.Withdraw()
	flush(p)
	p.Offer(model(2), nil)
	flush(p)
	s.want("model 2")
}

func TestPublishingCatchesUpAfterAnOutage(t *testing.T) {
	s := startServer(t, &server.Options{JetStream: true})
	p := s.publisher()
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop()
	wg.Go(func() { p.Run(ctx) })
	p.Offer(model(1), nil)
	eventually(t, "the first model", func() bool { return p.State().Published == 1 })

	// In the second outage nothing is offered, but the server has lost its streams.
	for _, offers := range [][]uint64{{2, 3}, nil} {
		s.stop()
		eventually(t, "the outage to be reported", func() bool { return p.link.Health.Err() != nil })
		for _, seq := range offers {
			p.Offer(model(seq), nil)
		}
		s.start()
		eventually(t, "the newest model", func() bool { return s.storedSeq() == 3 && p.link.Health.Err() == nil })
	}
}

func TestRunSendsTheLastModelAsItStops(t *testing.T) {
	s := startServer(t, &server.Options{})
	p := s.publisher()
	ctx, stop := context.WithCancel(t.Context())
	stop()
	p.Offer(model(1), nil)
	p.Run(ctx)
	s.want("model 1")
}

func TestMessagesFitThePayloadLimit(t *testing.T) {
	const limit, words = 1500, 300
	s := startServer(t, &server.Options{JetStream: true, MaxPayload: limit})
	p, m, tooLarge := s.publisher(), model(1), born(1, 10)
	m.Topics = []online.Topic{{}}
	for i := range words {
		m.Topics[0].Words = append(m.Topics[0].Words, online.Word{Word: fmt.Sprint("w", i)})
	}
	tooLarge[0].Topic.Label = strings.Repeat("x", limit)
	p.Offer(m, tooLarge)
	flush(p)
	received := s.received()
	if len(received) != 1 {
		t.Fatalf("got %d messages, want only the model", len(received))
	}
	var got message.Model
	check(json.Unmarshal(received[0].Data, &got))
	if n := len(got.Topics[0].Words); n == 0 || n >= words {
		t.Errorf("the model has %d of %d words", n, words)
	}
}

func TestTheOldestEventsAreDropped(t *testing.T) {
	const extra = 5
	s := startServer(t, &server.Options{})
	p := s.publisher()
	var want []string
	for id := range maxEvents + extra {
		p.Offer(model(1), born(1, id))
		want = append(want, fmt.Sprint("born ", id))
	}
	flush(p)
	s.want(append(want[extra:], "model 1")...)
}
