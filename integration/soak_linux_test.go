package integration

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/planted"
)

var (
	soakFaults = flag.Int("faults", faultsPerRound, "faults in each of the two soaks")
	soakSeed   = flag.Uint64("soak-seed", 1, "seed of the soaks' faults and records")
)

const (
	// faultGap is the mean time between two faults. A shorter one overlaps more of them, and leaves the daemon less time to work.
	faultGap = 200 * time.Millisecond
	// soakTick is how often the soak heals faults and sends records. A shorter time keeps closer to the plan, and wakes more often.
	soakTick = 20 * time.Millisecond
	// extraFaults is how often a kind of fault is repeated if none has reached the daemon. More tries suit a busier machine, and report a broken fault later.
	extraFaults = 10
	// shownFaults is how many of the last faults a failure prints. More show an earlier cause, and lengthen the output.
	shownFaults = 2 * faultsPerRound
)

// soak runs streamd under faults. The faults come in rounds, and after each round streamd must
// publish a model of exactly the documents sent. One goroutine injects, heals and produces.
// The seed fixes the plan of faults and the series of records, but not how they interleave with the daemon's work.
type soak struct {
	*rig
	clustered bool
	started   time.Time
	dice      *rand.Rand // for the plan; the rig's generator is for the records

	gates   []*brokerGate
	nodes   []*natsServer
	daemons *soakDaemons
	feed    *soakFeed
	audit   *soakAudit

	active   map[string]*activeFault // by target
	injected map[faultKind]int
	felt     map[faultKind]int // those that are known to have reached streamd
	history  []string
}

// activeFault is a fault that has not been healed yet.
type activeFault struct {
	fault
	remedy
	due time.Time
}

func TestSoakAlone(t *testing.T)      { newSoak(t, 1).run() }
func TestSoakInACluster(t *testing.T) { newSoak(t, soakInstances).run() }

func newSoak(t *testing.T, instances int) *soak {
	t.Parallel()
	s := &soak{
		rig:       &rig{t: t, dir: t.TempDir(), themes: planted.New(4, 60), rng: rand.New(rand.NewPCG(*soakSeed, 1))},
		clustered: instances > 1, started: time.Now(), dice: rand.New(rand.NewPCG(*soakSeed, 2)),
		active: map[string]*activeFault{}, injected: map[faultKind]int{}, felt: map[faultKind]int{},
	}
	s.startKafka(kfake.NumBrokers(soakBrokers), kfake.SeedTopics(soakPartitions, topic), kfake.ListenFn(s.listenBehindGate))
	s.producer = s.client(kgo.AlwaysRetryEOF(), kgo.MaxBufferedRecords(maxUnsentRecords), kgo.RetryBackoffFn(func(int) time.Duration { return soakTick }))
	s.nodes = startSoakNATS(t)
	s.nats = s.nodes[0]
	var urls []string
	for _, node := range s.nodes {
		urls = append(urls, node.url())
	}
	s.feed, s.audit = newSoakFeed(s.rig), newSoakAudit(t, s.nodes)
	s.daemons = startSoakDaemons(t, instances, s.args(
		"--kafka-brokers", s.brokers[0], "--nats-url", strings.Join(urls, ","), fmt.Sprint("--cluster=", s.clustered),
		"--interval", "200ms", "--sample", "1000", "--workers", "1", "--half-life", "off",
	))
	return s
}

func (s *soak) run() {
	defer s.explainFailure()
	s.feed.send(calmDocuments)
	s.catchUp()
	s.audit.keepAllModels()
	s.feed.send(storyRecords) // The first story must be announced. A later one may be over before streamd reads it.
	s.catchUp()

	rounds := 0
	for left := *soakFaults; left > 0; left -= faultsPerRound {
		if rounds == *soakFaults/faultsPerRound/2 {
			s.feed.addTheme()
		}
		s.play(planRound(s.dice, rounds, s.clustered)[:min(left, faultsPerRound)])
		rounds++
	}
	for _, kind := range commonFaults {
		for try := 0; s.felt[kind] == 0; try++ {
			if try == extraFaults {
				s.t.Fatalf("no fault of the kind %q has reached streamd", kind)
			}
			f := drawFault(s.dice, kind)
			f.length *= time.Duration(1 + try) // On a busy machine, one update can outlast a short fault.
			s.play([]fault{f})
		}
	}

	s.checkCounts()
	s.daemons.restartAll()
	s.feed.send(trickleRecords)
	s.catchUp()
	s.checkCounts()
	s.ids(s.audit.newest())
	found := s.audit.verify(s.feed, s.injected[faultLongPause])
	if !s.t.Failed() {
		s.t.Logf("seed %d: %s in %v; %d records, %d rejected; %s", *soakSeed, s.tally(), time.Since(s.started).Round(time.Second), s.feed.want.Consumed, s.feed.want.Rejected, found)
	}
}

// play injects a round's faults, and waits for streamd to catch up. It heals a lasting fault only after that.
func (s *soak) play(round []fault) {
	if s.clustered {
		s.daemons.putLeaderFirst()
	}
	for _, f := range round {
		next := time.Now().Add(f.gap)
		s.keepSending("the target of "+f.String(), func() bool { return s.active[s.target(f)] == nil && time.Now().After(next) })
		if f.burst {
			s.feed.burst()
		}
		s.note(f.String() + " on " + s.target(f))
		s.active[s.target(f)] = &activeFault{fault: f, remedy: s.inject(f), due: time.Now().Add(f.length)}
		s.injected[f.kind]++
	}
	s.keepSending("the faults to heal", func() bool {
		return !slices.ContainsFunc(slices.Collect(maps.Values(s.active)), func(a *activeFault) bool { return !a.lasting })
	})
	s.catchUp()
	for target := range s.active {
		s.heal(target)
	}
}

// keepSending sends a trickle of records and heals the faults that are due, until done reports true.
func (s *soak) keepSending(what string, done func() bool) {
	eventually(s.t, what, func() bool {
		time.Sleep(soakTick)
		s.daemons.checkAlive()
		for _, target := range slices.Sorted(maps.Keys(s.active)) {
			if a := s.active[target]; !a.lasting && time.Now().After(a.due) && (a.ready == nil || a.ready()) {
				s.heal(target)
			}
		}
		s.feed.send(trickleRecords)
		return done()
	})
}

func (s *soak) heal(target string) {
	a := s.active[target]
	delete(s.active, target)
	if a.undo() {
		s.felt[a.kind]++
	}
}

// catchUp waits for a model of exactly the documents that were sent. It sends none meanwhile.
func (s *soak) catchUp() {
	want := s.feed.want.Accepted
	eventually(s.t, fmt.Sprint("a model of ", want, " documents"), func() bool {
		time.Sleep(soakTick)
		s.daemons.checkAlive()
		s.feed.checkProducer()
		m := s.audit.newest()
		if m.Documents > want {
			s.t.Fatalf("model %d has %d documents, and only %d were sent", m.Seq, m.Documents, want)
		}
		return m.Documents == want
	})
	s.note(fmt.Sprint("caught up with ", want, " documents"))
}

// checkCounts checks that every instance is ready, and has counted each record once and under the right reason.
func (s *soak) checkCounts() {
	want := s.feed.want
	for _, p := range s.daemons.running {
		got := p.settled(int(want.Consumed))
		if d := got.Documents; d.Accepted != want.Accepted || !maps.Equal(d.Reasons, want.Reasons) || got.Kafka.Missed != 0 || len(got.Kafka.Gaps) > 0 {
			s.t.Fatalf("counts %+v and gaps %v, want %+v and none", d, got.Kafka.Gaps, want)
		}
		p.awaitReady()
	}
}

func (s *soak) note(text string) {
	s.history = append(s.history, time.Now().Format("15:04:05.000 ")+text)
}

// tally says how many faults were injected, and how many of each kind reached streamd.
func (s *soak) tally() string {
	var (
		injected, felt int
		kinds          []string
	)
	for _, kind := range slices.Sorted(maps.Keys(s.injected)) {
		injected, felt = injected+s.injected[kind], felt+s.felt[kind]
		kinds = append(kinds, fmt.Sprint(kind, " ", s.felt[kind]))
	}
	return fmt.Sprintf("%d faults, %d felt (%s)", injected, felt, strings.Join(kinds, ", "))
}

func (s *soak) explainFailure() {
	s.daemons.saveLogs(s.history)
	if s.t.Failed() {
		s.t.Logf("-soak-seed %d failed after %s. The last were:\n%s\n%s",
			*soakSeed, s.tally(), strings.Join(s.history[max(0, len(s.history)-shownFaults):], "\n"), s.daemons.lastWords())
		m := s.audit.newest()
		s.t.Logf("Kafka has %d of %d records, and the last model is %d, of %d documents", s.feed.stored(), s.feed.want.Consumed, m.Seq, m.Documents)
	}
}
