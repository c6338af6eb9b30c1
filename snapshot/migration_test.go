package snapshot

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/streamd/streamd/internal/planted"
	"github.com/streamd/streamd/online"
)

// The fixtures v2-time.snap and v2-documents.snap were written by the release that had format 2,
// and must never be rewritten. Each holds perTheme documents of the first theme, spread over
// firstDay, and as many of the second over the next. The half-life is a day in one and perTheme
// documents in the other, so in both the first theme has a third of the weight. The stream has
// outgrown its sample, and has online EM statistics.
const (
	perTheme      = 600
	fixtureSample = 400
	fixtureWords  = 8   // in a document
	fixtureDelta  = 200 // documents between two updates
	day           = 24 * time.Hour

	// shareTolerance allows for the small sample. Weighing by arrival, or not ageing, is over twice as far off.
	shareTolerance = 0.04
	// maxThemeDistance is how far a topic may be from its theme, in total variation. The other theme is at 1.
	maxThemeDistance = 0.15
)

var (
	firstDay   = time.Date(2024, 5, 1, 0, 0, 0, 0, time.UTC)
	successive = [2]planted.Topic{
		planted.NewTopic(strings.Fields("sun sky fog ice dew wet dry hot icy air sea ebb")),
		planted.NewTopic(strings.Fields("pie jam egg ham tea bun oat rye nut fig cod yam")),
	}
)

// feed adds perTheme documents of one theme, spread over a day, with an update after every fixtureDelta of them.
func feed(t *testing.T, e *online.Engine, theme int, from time.Time) {
	t.Helper()
	driver, rng := online.NewDriver(e), rand.New(rand.NewPCG(e.Documents(), 1))
	source := planted.Source{Topics: successive[theme : theme+1], Alpha0: 1}
	for update := range perTheme / fixtureDelta {
		docs := source.Documents(rng, fixtureDelta, fixtureWords)
		for i := range docs {
			docs[i].Time = from.Add(time.Duration(update*fixtureDelta+i) * day / perTheme)
		}
		driver.Fold(docs)
		if _, err := driver.Update(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
}

// open reads a fixture with the options that it was saved with.
func open(t *testing.T, name string) *Snapshot {
	t.Helper()
	s, err := Read("testdata/"+name+".snap", online.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// checkThemes checks that each theme has its index as its id, as in the fixtures, and that the first has a given share.
func checkThemes(t *testing.T, m *online.Model, firstShare float64) {
	t.Helper()
	for i, want := range []float64{firstShare, 1 - firstShare} {
		distance, at := successive[i].Distance(m.Topics)
		if got := m.Topics[at]; distance > maxThemeDistance || got.ID != i || math.Abs(got.Share-want) > shareTolerance {
			t.Errorf("theme %d is %.2f from topic %d, whose share is %.3f; want %.3f", i, distance, got.ID, got.Share, want)
		}
	}
}

func TestFormat2OpensWhole(t *testing.T) {
	for name, halfLife := range map[string]online.HalfLife{"v2-time": {Time: day}, "v2-documents": {Documents: perTheme}} {
		t.Run(name, func(t *testing.T) {
			s := open(t, name)
			e := s.Engine
			if o := e.Options(); o.HalfLife != halfLife || o.Sample != fixtureSample || e.Outdated() {
				t.Errorf("the options are %+v, and outdated: %v", o, e.Outdated())
			}
			if e.Documents() != 2*perTheme || s.Documents.Accepted != 2*perTheme || s.Seq != header().Seq {
				t.Errorf("there are %d documents, and the header is %+v", e.Documents(), s.Header)
			}
			checkThemes(t, e.Model(), 1.0/3)

			rewritten, err := Decode(encoded(t, s), online.Options{})
			if err != nil {
				t.Fatal(err)
			}
			if !reflect.DeepEqual(rewritten.Engine.Model(), e.Model()) {
				t.Error("writing the present format has changed the model")
			}

			// A solve works the shares out afresh, from the migrated weights.
			rebases := e.Rebases()
			m, err := e.Solve(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			checkThemes(t, m, 1.0/3)
			if len(m.Events)+len(m.Added)+len(m.Removed) > 0 || e.Rebases() != rebases {
				t.Errorf("with no new documents: events %v, added %v, removed %v, %d rebases", m.Events, m.Added, m.Removed, e.Rebases()-rebases)
			}
		})
	}
}

// The first theme has a weight of 1 and the second of 2. The first then gets another day's documents.
func TestFormat2GoesOnUnderForwardDecay(t *testing.T) {
	for name, c := range map[string]struct {
		fixture    string
		from       time.Time
		firstShare float64
	}{
		"late documents weigh by their own time":   {"v2-time", firstDay, (1.0 + 1) / (1 + 2 + 1)},
		"newer documents age the old":              {"v2-time", firstDay.Add(2 * day), (1.0 + 4) / (1 + 2 + 4)},
		"a half-life in documents goes by arrival": {"v2-documents", firstDay, (1.0 + 4) / (1 + 2 + 4)},
	} {
		t.Run(name, func(t *testing.T) {
			e := open(t, c.fixture).Engine
			feed(t, e, 0, c.from)
			checkThemes(t, e.Model(), c.firstShare)
		})
	}
}
