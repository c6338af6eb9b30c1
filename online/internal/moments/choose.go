package moments

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
)

const (
	// Where themes shade off into noise, those count whose held-out eigenvalue is above strongEigenvalue,
	// a sixteenth of that of a theme with words of its own. Lower gives more and narrower topics.
	strongEigenvalue = 0.03
	// There, n documents get at most topicsPerRoot·√n topics, and never over maxGradedTopics. They get
	// at least usualTopics if so many themes are confirmed, and never under minGradedTopics.
	topicsPerRoot, minGradedTopics, usualTopics, maxGradedTopics = 0.5, 2, 5, 100

	// The search starts with firstDirections, which fill one row of the kernels, and grows by directionsGrowth.
	firstDirections, directionsGrowth = 11, 2.7
	// It goes on while the weakest directions keep keptShare of their eigenvalues in the held-out documents.
	// Lower would find many faint themes more surely, and spend more on real text, whose themes have no end.
	keptShare = 0.4
	// In a small sample the strong directions are scattered among the rest, so it also goes on until it has searchedPerStrong for each.
	searchedPerStrong = 4

	// A number that is not exact is kept until the new one differs by changeRatio, and is not
	// checked until reviewShare of the weight is newer. Lower values would change ids more often.
	changeRatio, reviewShare = 1.25, 0.25
)

// Choice is a number of topics that was chosen from the documents. The zero value is no choice.
type Choice struct {
	Topics    int
	Themes    int    // how many were counted
	Distinct  bool   // nothing but noise follows them; otherwise they are the strong ones among many
	Sampled   int    // the effective size of the sample
	Documents uint64 // in the stream at the time
}

// Reason says why the number was chosen.
func (c Choice) Reason() string {
	switch {
	case c.Distinct && c.Themes == 1:
		return "held-out documents confirm one theme, and all else is noise"
	case c.Distinct:
		return fmt.Sprintf("held-out documents confirm %d distinct themes, and all else is noise", c.Themes)
	}
	if c.Themes == 0 {
		return fmt.Sprintf("a sample of %d documents confirms no strong theme, so it gets the least number", c.Sampled)
	}
	reason := "the themes shade off into noise with no clear end, and "
	switch {
	case c.Topics < c.Themes:
		return reason + fmt.Sprintf("%d or more are strong in held-out documents, but a sample of %d documents gets at most %d topics", c.Themes, c.Sampled, c.Topics)
	case c.Topics > c.Themes:
		return reason + fmt.Sprintf("held-out documents show only %d to be strong, so weaker ones make up the number", c.Themes)
	}
	return reason + fmt.Sprintf("%d are strong in held-out documents", c.Themes)
}

// Encode writes the choice.
func (c Choice) Encode(w *wire.Writer) {
	w.Int(c.Topics)
	w.Int(c.Themes)
	w.Bool(c.Distinct)
	w.Int(c.Sampled)
	w.Uint(c.Documents)
}

// DecodeChoice reads what [Choice.Encode] wrote.
func DecodeChoice(r *wire.Reader) Choice {
	return Choice{Topics: r.Int(MaxTopics), Themes: r.Int(2 * MaxTopics), Distinct: r.Bool(), Sampled: r.Int(math.MaxInt32), Documents: r.Uint()}
}

// review returns the choice for a new basis, which may be the present one.
func (e *Estimator) review(ctx context.Context, stream *corpus.Stream, sample *corpus.Corpus, cause Cause) (Choice, error) {
	old := e.state.Choice
	graded := old.Topics > 0 && !old.Distinct
	if graded && cause != Grown && shareSince(stream, old.Documents) < reviewShare {
		return old, nil
	}
	next, err := choose(ctx, e.asked, sample, rand.New(rand.NewPCG(^e.asked.Seed, stream.Documents())))
	next.Documents, old.Documents = stream.Documents(), stream.Documents()
	if graded && !next.Distinct && float64(max(old.Topics, next.Topics)) < changeRatio*float64(min(old.Topics, next.Topics)) {
		return old, err
	}
	return next, err
}

// choose counts a sample's themes by cross-validation of its second moment, up to c.Topics.
func choose(ctx context.Context, c Config, sample *corpus.Corpus, rng *rand.Rand) (Choice, error) {
	total := floats.Sum(sample.Weights)
	sampled := int(math.Round(total * total / max(floats.Dot(sample.Weights, sample.Weights), math.SmallestNonzeroFloat64)))
	most := min(c.Topics, maxGradedTopics, max(minGradedTopics, int(topicsPerRoot*math.Sqrt(float64(sampled)))))
	v, err := newCrossValidation(c, sample, rng)
	if errors.Is(err, errNoPattern) { // there are too few documents to hold any out
		return Choice{Topics: most, Sampled: sampled}, nil
	}
	if err != nil {
		return Choice{}, err
	}
	for n := firstDirections; ; n = int(directionsGrowth * float64(n)) {
		s, err := v.spectrum(ctx, min(n, c.Topics), rng)
		if err != nil {
			return Choice{}, err
		}
		if themes := s.distinctThemes(); themes > 0 {
			return Choice{Topics: min(themes, c.Topics), Themes: themes, Distinct: true, Sampled: sampled}, nil
		}
		strong, weakest := s.confirmed(strongEigenvalue), len(s.values)*3/4
		kept := floats.Sum(s.heldOut[weakest:]) > keptShare*floats.Sum(s.values[weakest:])
		if n >= c.Topics || len(s.values) < n || !kept && (strong >= most || searchedPerStrong*strong < len(s.values)) {
			least := max(minGradedTopics, min(usualTopics, s.confirmed(0)))
			return Choice{Topics: min(most, max(least, strong)), Themes: strong, Sampled: sampled}, nil
		}
	}
}
