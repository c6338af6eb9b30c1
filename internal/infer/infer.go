// Package infer finds the topic proportions of a record or a document under a
// model. It gives the same answer to HTTP, NATS and files, and must not know which
// of them is asking.
package infer

import (
	"slices"
	"sync"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// parsers is the pair of parsers that one record needs.
type parsers struct {
	options    *ingest.ParseOptions // These are what they were made with.
	configured *ingest.Parser       // This reads a record as the stream's records are read.
	fallback   *ingest.Parser       // This reads the default text field, if the configured ones are missing.
}

func newParsers(o *ingest.ParseOptions) parsers {
	return parsers{o, ingest.NewParser(*o), ingest.NewParser(ingest.ParseOptions{StopWords: o.StopWords, KeepWords: o.KeepWords, IDField: o.IDField})}
}

// prepared is what is built once for a model. It does not change.
type prepared struct {
	stamp    message.Stamp
	inferrer *online.Inferrer
	labels   map[int]string // by topic id

	stopWords, keepWords []string             // the model's
	options              *ingest.ParseOptions // the service's, with those added; shared by models with the same ones
}

// Service answers requests for inference. It is safe for concurrent use.
type Service struct {
	options ingest.ParseOptions
	// parsers is a pool. Its size limits how many records are worked on at once.
	parsers chan parsers

	mu   sync.Mutex
	last *prepared
}

// New returns a service that works on at most the given number of records at once.
func New(o ingest.ParseOptions, threads int) *Service {
	o.Examples = online.ExamplesOff // An answer has no use for a place or an excerpt.
	s := &Service{options: o, parsers: make(chan parsers, threads)}
	for range threads {
		s.parsers <- parsers{}
	}
	return s
}

// Record infers the topics of a record, even one that is too short to train on.
// If the record cannot be read, the failure says why. Otherwise it is nil.
func (s *Service) Record(m *message.Model, r *ingest.Record) (message.Inference, *message.Failure) {
	p := <-s.parsers
	defer func() { s.parsers <- p }()
	model := s.prepare(m)
	if p.options != model.options {
		p = newParsers(model.options)
	}
	var doc online.Document
	readable := func(reason ingest.Reason) bool { return reason == "" || reason == ingest.TooShort }
	reason := p.configured.Parse(&doc, r)
	if reason == ingest.NoText {
		reason = p.fallback.Parse(&doc, r)
	}
	if !readable(reason) {
		return message.Inference{}, &message.Failure{Error: p.configured.Explain(r), ID: string(doc.ID), Reason: reason}
	}
	return model.infer(&doc), nil
}

// FileRecord is Record for a record of a file.
func (s *Service) FileRecord(m *message.Model, r *ingest.Record) message.FileAnswer {
	answer, failure := s.Record(m, r)
	if failure != nil {
		return message.FileAnswer{File: r.Source, Line: r.Offset, ID: failure.ID, Failure: failure}
	}
	return message.FileAnswer{File: r.Source, Line: r.Offset, ID: answer.ID, Inference: &answer}
}

// Document infers the topics of a document, which must have been parsed with the model's stop words.
func (s *Service) Document(m *message.Model, doc *online.Document) message.Inference {
	return s.prepare(m).infer(doc)
}

func (p *prepared) infer(doc *online.Document) message.Inference {
	found := p.inferrer.Examine(doc)
	answer := message.Inference{
		Schema: message.Schema, Seq: p.stamp.Seq, ID: string(doc.ID), Topics: make([]message.Share, len(found.Topics)),
		Words: found.Words, KnownWords: found.KnownWords, Explained: found.Explained, Outlier: found.Outlier,
	}
	for i, share := range found.Topics {
		answer.Topics[i] = message.Share{Share: share, Label: p.labels[share.ID]}
	}
	if found.KnownWords == 0 {
		answer.Note = "the text has no known words"
	}
	return answer
}

// prepare builds what a model needs on the first request for it, and keeps that until another model is asked about.
func (s *Service) prepare(m *message.Model) *prepared {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.last != nil && s.last.stamp == m.Stamp {
		return s.last
	}
	p := &prepared{stamp: m.Stamp, labels: map[int]string{}, stopWords: m.Preprocessing.StopWords, keepWords: m.Preprocessing.KeepWords}
	if s.last != nil && slices.Equal(s.last.stopWords, p.stopWords) && slices.Equal(s.last.keepWords, p.keepWords) {
		p.options = s.last.options
	} else {
		p.options = new(s.options)
		p.options.StopWords = slices.Concat(s.options.StopWords, p.stopWords)
		p.options.KeepWords = slices.Concat(s.options.KeepWords, p.keepWords)
	}
	p.inferrer = (&online.Model{Topics: m.Topics, Preprocessing: m.Preprocessing}).NewInferrer()
	for _, t := range m.Topics {
		p.labels[t.ID] = t.Label
	}
	s.last = p
	return p
}
