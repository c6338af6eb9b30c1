package codec

import (
	"fmt"
	"io"

	"github.com/streamd/streamd/internal/base/wire"
	"github.com/streamd/streamd/online/internal/corpus"
	"github.com/streamd/streamd/online/internal/moments"
	"github.com/streamd/streamd/online/internal/refine"
	"github.com/streamd/streamd/online/internal/track"
)

// The format versions, by what each added.
const (
	firstVersion      = 1
	onlineEMVersion   = 2 // the pending diagonal correction, and the online EM statistics
	recordTimeVersion = 3 // each document's own time, stories, blocks, the options that say how to solve, the progress of updates, and what inference needs

	version = recordTimeVersion
)

// State is all that an engine keeps through a restart.
type State struct {
	Options  Options
	Stream   *corpus.Stream
	Moments  moments.State
	Stats    *refine.Stats // may be nil
	Registry *track.Registry
	Model    *Model // may be nil
	Progress Progress

	StopWords StopWords
	Outliers  Outliers
	Upgrade   Upgrade
}

// Upgrade is how far the prose that the first release has split is carried over to today's word rules.
type Upgrade struct {
	Former uint64 // how many documents that release had, or zero if nothing is left to do
	Next   uint64 // how many more there must be before its words are next compared with theirs
}

// StopWords is the stop words that the documents are split with.
type StopWords struct {
	List       []string // sorted
	NeedRebase bool     // the sums still count some of them, or words in an old spelling
	Kept       []string // the words that are kept against the rules, sorted
}

// Outliers is a moving average of the share of documents that the model did not explain.
type Outliers struct {
	Share     float64
	Weight    float64 // how many documents it covers
	Documents uint64  // in the stream when it was last updated
}

// Progress is how many documents the stream had at the last update, and at the last that was a full solve.
type Progress struct{ Updated, Solved uint64 }

// Write writes s in the present format.
func (s *State) Write(dst io.Writer) error {
	w := wire.NewWriter(dst)
	w.Int(version)
	s.Options.encode(w)
	s.Stream.Encode(w)
	w.Uint(s.Moments.Rebases)
	w.Bool(s.Moments.Changing)
	if sums := s.Moments.Sums; w.Bool(sums != nil) {
		sums.Basis().Encode(w)
		sums.Encode(w)
		s.Stats.Encode(w)
		s.Moments.Reference.Encode(w)
		s.Moments.EncodeWarmStart(w)
		s.Moments.Choice.Encode(w)
		w.Int(s.Moments.Distinct)
	}
	s.Registry.Encode(w)
	s.Model.encode(w)
	w.Uint(s.Progress.Updated)
	w.Uint(s.Progress.Solved)
	encodeStrings(w, s.StopWords.List)
	w.Bool(s.StopWords.NeedRebase)
	encodeStrings(w, s.StopWords.Kept)
	w.Float64s(s.Outliers.Share, s.Outliers.Weight)
	w.Uint(s.Outliers.Documents)
	w.Uint(s.Upgrade.Former)
	w.Uint(s.Upgrade.Next)
	return w.Flush()
}

// Read reads a state of any version so far. It passes the saved options to
// configure, which says how to keep the stream from now on.
func Read(data []byte, configure func(saved Options) (corpus.Config, error)) (*State, error) {
	r := wire.NewReader(data)
	v := r.Uint()
	r.Check(v >= firstVersion && v <= version, "the state is of an unknown version")
	s := &State{Options: decodeOptions(r, v)}
	if r.Err() != nil {
		return nil, fmt.Errorf("state %w", r.Err())
	}
	config, err := configure(s.Options)
	if err != nil {
		return nil, err
	}
	var decodeDocs func(*wire.Reader) corpus.Docs
	if v >= recordTimeVersion {
		s.Stream = corpus.DecodeStream(r, s.Options.HalfLife, config)
		decodeDocs = s.Stream.DecodeDocs
	} else {
		s.Stream, decodeDocs = corpus.MigrateStream(r, s.Options.HalfLife, config)
	}
	s.Moments.Rebases, s.Moments.Changing = r.Uint(), r.Bool()
	if r.Bool() {
		if b := moments.DecodeBasis(r, config.Workers, v >= recordTimeVersion); b != nil {
			s.Moments.Sums, s.Stats = decodeSums(r, b, v)
			s.Moments.Reference, s.Moments.WarmStart = decodeDocs(r), moments.DecodeWarmStart(r, b)
			if v >= recordTimeVersion {
				s.Moments.Choice, s.Moments.Distinct = moments.DecodeChoice(r), r.Int(b.Dimensions())
			}
		}
	}
	s.Registry, s.Model = track.DecodeRegistry(r, v >= recordTimeVersion), decodeModel(r, v)
	if v >= recordTimeVersion {
		s.Progress = Progress{r.Uint(), r.Uint()}
		r.Check(s.Progress.Solved <= s.Progress.Updated && s.Progress.Updated <= s.Stream.Documents(), "an update is ahead of the stream")
		s.StopWords, s.Outliers = StopWords{decodeStrings(r), r.Bool(), decodeStrings(r)}, Outliers{r.Float64(), r.Float64(), r.Uint()}
		s.Upgrade = Upgrade{r.Uint(), r.Uint()}
		r.Check(s.Upgrade.Former <= s.Stream.Documents(), "the upgrade is ahead of the stream")
		o := s.Outliers
		r.Check(o.Share >= 0 && o.Share <= 1 && o.Weight >= 0 && o.Documents <= s.Stream.Documents(), "the count of outliers is out of range")
	} else {
		s.Outliers.Documents = s.Stream.Documents()
		if s.Model != nil && s.Moments.Sums != nil {
			s.Model.Boilerplate = s.Moments.Sums.Basis().Boilerplate()
		}
	}
	if err := r.Close(); err != nil {
		return nil, fmt.Errorf("state %w", err)
	}
	if v < recordTimeVersion && s.Stream.HasProse() {
		s.Upgrade.Former = s.Stream.Documents()
		s.Registry.MarkFormer()
	}
	return s, nil
}

func decodeSums(r *wire.Reader, b *moments.Basis, v uint64) (*moments.Sums, *refine.Stats) {
	sums := moments.DecodeSums(r, b, v >= onlineEMVersion)
	if v < onlineEMVersion {
		return sums, nil
	}
	return sums, refine.DecodeStats(r, b.Vocabulary().Len(), moments.MaxTopics)
}
