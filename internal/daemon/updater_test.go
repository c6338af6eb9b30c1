package daemon

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/intake"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
	"github.com/streamd/streamd/snapshot"
)

// The publisher never runs here, as in an outage of NATS. A new leader resumes just as a restarted daemon does.
func TestUnpublishedEventsSurviveUpdatesAndRestarts(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var (
		disk, log bytes.Buffer
		failure   error
	)
	start := func(state *snapshot.Snapshot, err error) *updater {
		check(err)
		o := updaterOptions{publisher: publish.New(new(publish.Link), publish.Options{}), status: newStatus(2, nil, "", zerolog.Nop()), log: zerolog.New(&log)}
		u := newUpdater(o, state, func(s *snapshot.Snapshot, _ *snapshot.Update) (int64, error) {
			disk.Reset()
			return 0, errors.Join(s.Write(&disk), failure)
		})
		u.resume()
		return u
	}
	raise := func(u *updater, kind online.EventKind) error {
		u.needsSeq, u.events = true, append(u.events, online.Event{Kind: kind, Topic: online.Topic{ID: 7, Label: "earthquake"}})
		return u.save()
	}

	u, batch, rng := start(emptySnapshot(online.Options{Topics: 2})), new(ingest.Batch), rand.New(rand.NewPCG(1, 1))
	for range firstDocuments {
		batch.Records = append(batch.Records, ingest.Record{Value: []byte(planted.Everyday().Text(rng, 20))})
	}
	docs, _ := intake.New(ingest.ParseOptions{}, 1).Parse(batch)
	u.driver.Fold(docs)
	check(u.merge(u.driver.Cut(), progress{}))
	u.solve(t.Context())
	check(raise(u, online.Emerged))
	failure = errors.New("the disk is full")
	if raise(u, online.Born) == nil {
		t.Fatal("a failed save is not reported")
	}
	failure = nil
	check(u.save())
	if got := u.status.current.Model.Events; got[online.Emerged] != 1 || got[online.Born] != 1 || !strings.Contains(log.String(), `"label":"earthquake"`) {
		t.Errorf("the status counts %v, and the log is %s", got, log.String())
	}

	u = start(snapshot.Decode(bytes.Clone(disk.Bytes()), online.Options{}))
	check(raise(u, online.Surged))
	var got []string
	for _, raw := range u.state.Events {
		var e message.Event
		check(json.Unmarshal(raw, &e))
		got = append(got, fmt.Sprint(e.Event, " ", e.Seq))
	}
	if want := "[emerged 1 born 3 surged 4]"; fmt.Sprint(got) != want {
		t.Errorf("the snapshot holds %v, want %s", got, want)
	}
}
