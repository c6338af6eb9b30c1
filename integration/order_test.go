//go:build unix

package integration

import (
	"cmp"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/planted"
)

const (
	// orderTolerance is how far a share may be from the analytic one, and from that of any other order.
	orderTolerance = 0.02
	// A backlog is evenly spread over backlogDays, in backlogPartitions.
	backlogDays, backlogPartitions = 3, 3
	// backlogUpdates is in how many parts a backlog is sent. Each is in a model before the next is sent, which fixes the order of reading.
	backlogUpdates = 9
	// backlogWords is the length of its documents. Longer ones give surer shares, and a slower test.
	backlogWords = 20
	// backlogHalfLife is a day, so each day weighs twice as much as the one before.
	backlogHalfLife = 24 * time.Hour
)

// By default the sample holds the whole backlog, so that no share is off by chance.
var backlogDocuments = flag.Int("backlog", 9000, "documents in each test of the order of reading")

var firstDay = time.Date(2024, 5, 1, 0, 0, 0, 0, time.UTC)

// dated is a document of a single theme, with its time and its partition.
type dated struct {
	text             string
	time             time.Time
	theme, partition int
}

// newBacklog returns dated documents, oldest first, dealt to the partitions in turn. It gives the rig their themes.
func (r *rig) newBacklog(themeOf func(i int) int) []dated {
	const themeWords = 30
	r.producer, r.themes.Topics = r.client(kgo.RecordPartitioner(kgo.ManualPartitioner())), nil
	for theme := range backlogPartitions {
		r.themes.Topics = append(r.themes.Topics, planted.Numbered(theme*themeWords, themeWords))
	}
	docs := make([]dated, *backlogDocuments)
	for i := range docs {
		theme := themeOf(i)
		source := planted.Source{Topics: r.themes.Topics[theme : theme+1], Alpha0: 1}
		docs[i] = dated{source.Text(r.rng, backlogWords), firstDay.Add(backlogDays * backlogHalfLife / time.Duration(len(docs)) * time.Duration(i)), theme, i % backlogPartitions}
	}
	return docs
}

// readBacklog has a daemon, or a cluster of two, read documents in the given order. It returns the last model.
func (r *rig) readBacklog(docs []dated, clustered bool, flags ...string) message.Model {
	var p *process
	if clustered {
		f := newFleet(r, 2, flags...)
		f.awaitBalance()
		p = f.instances[0]
	} else {
		p = r.run(flags...)
	}
	for part := range slices.Chunk(docs, len(docs)/backlogUpdates) {
		records := make([]*kgo.Record, len(part))
		for i, d := range part {
			records[i] = &kgo.Record{Value: []byte(d.text), Timestamp: d.time, Partition: int32(d.partition)}
		}
		r.send(records...)
		p.settled(r.sent)
	}
	return p.modelOf(r.sent)
}

func byPartition(docs []dated) {
	slices.SortStableFunc(docs, func(a, b dated) int { return cmp.Compare(a.partition, b.partition) })
}

// byThemesPartition gives each theme a partition of its own, and orders the documents by partition.
func byThemesPartition(docs []dated) {
	for i := range docs {
		docs[i].partition = docs[i].theme
	}
	byPartition(docs)
}

// analyticShares returns each theme's share of the weight.
func analyticShares(docs []dated) []float64 {
	shares := make([]float64, backlogPartitions)
	for _, d := range docs {
		shares[d.theme] += math.Exp2(float64(d.time.Sub(firstDay)) / float64(backlogHalfLife))
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// shares returns the share of each planted theme in a model.
func (r *rig) shares(m message.Model) (shares []float64) {
	for _, theme := range r.themes.Topics {
		_, at := theme.Distance(m.Topics)
		shares = append(shares, m.Topics[at].Share)
	}
	return shares
}

var deployments = map[string]bool{"alone": false, "in a cluster": true}

func TestSharesDoNotDependOnTheOrder(t *testing.T) {
	t.Parallel()
	orders := map[string]func([]dated){
		"oldest first": func([]dated) {},
		"newest first": slices.Reverse[[]dated],
		"shuffled": func(docs []dated) {
			rand.New(rand.NewPCG(2, 2)).Shuffle(len(docs), func(i, j int) { docs[i], docs[j] = docs[j], docs[i] })
		},
		"by partition":         byPartition,
		"by theme's partition": byThemesPartition,
	}
	var results [][]float64
	for deployment, clustered := range deployments {
		for order, arrange := range orders {
			t.Run(order+" "+deployment, func(t *testing.T) {
				r := newRigFor(t)
				// Each day has its own theme, so the shares are 1/7, 2/7 and 4/7.
				docs := r.newBacklog(func(i int) int { return i * backlogDays / *backlogDocuments })
				arrange(docs)
				got, want := r.shares(r.readBacklog(docs, clustered, "--topics", "3", "--half-life", backlogHalfLife.String())), analyticShares(docs)
				t.Logf("the shares are %.4f", got)
				for _, other := range append(results, want) {
					if !floats.EqualApprox(got, other, orderTolerance) {
						t.Fatalf("they differ from %.4f; the analytic ones are %.4f", other, want)
					}
				}
				results = append(results, got)
			})
		}
	}
}

func TestASteadyBacklogRaisesNoAlert(t *testing.T) {
	// The first partition has a sixth of the documents, so its words seem six times as frequent while it is read alone.
	themes := []int{0, 1, 1, 2, 2, 2}
	// After an outage, the part of the stream that came before it has been read in the order of time.
	for start, inOrder := range map[string]int{"from the start": 0, "after an outage": *backlogDocuments / 3} {
		for deployment, clustered := range deployments {
			t.Run(start+" "+deployment, func(t *testing.T) {
				r := newRig(t)
				docs := r.newBacklog(func(i int) int { return themes[i%len(themes)] })
				byThemesPartition(docs[inOrder:])
				m := r.readBacklog(docs, clustered)
				r.ids(m) // Every theme has entered the model.
				for _, e := range r.storedEvents(m.Seq) {
					t.Errorf("model %d raised %s for %q, with the burst %+v", e.Seq, e.Event, e.Topic.Label, e.Topic.Burst)
				}
			})
		}
	}
}
