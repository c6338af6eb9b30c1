// Package infer finds the topic proportions of a record or a document under a
// model. It gives the same answer to HTTP, NATS and files, and must not know which
// of them is asking.
package infer

import (
	"sync"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// parsers is the pair of parsers that one record needs.
type parsers struct {
	configured *ingest.Parser // This reads a record as the stream's records are read.
	fallback   *ingest.Parser // This reads the default text field, if the configured ones are missing.
}

// Service answers requests for inference. It is safe for concurrent use.
type Service struct {
	// parsers is a pool. Its size limits how many records are worked on at once.
	parsers chan parsers

	mu       sync.Mutex
	model    *message.Model
	inferrer *online.Inferrer
	labels   map[int]string
}

// New returns a service that works on at most the given number of records at once.
func New(o ingest.ParseOptions, threads int) *Service {
	s := &Service{parsers: make(chan parsers, threads)}
	for range threads {
		s.parsers <- parsers{ingest.NewParser(o), ingest.NewParser(ingest.ParseOptions{StopWords: o.StopWords, IDField: o.IDField})}
	}
	return s
}

// Record infers the topics of a record, even one that is too short to train on.
// If the record cannot be read, the failure says why. Otherwise it is nil.
func (s *Service) Record(m *message.Model, r *ingest.Record) (message.Inference, *message.Failure) {
	p := <-s.parsers
	defer func() { s.parsers <- p }()
	var doc online.Document
	readable := func(reason ingest.Reason) bool { return reason == "" || reason == ingest.TooShort }
	reason := p.configured.Parse(&doc, r)
	if reason == ingest.NoText {
		reason = p.fallback.Parse(&doc, r)
	}
	if !readable(reason) {
		return message.Inference{}, &message.Failure{Error: p.configured.Explain(r), ID: string(doc.ID), Reason: reason}
	}
	return s.Document(m, &doc), nil
}

// FileRecord is Record for a record of a file.
func (s *Service) FileRecord(m *message.Model, r *ingest.Record) message.FileAnswer {
	answer, failure := s.Record(m, r)
	if failure != nil {
		return message.FileAnswer{File: r.Source, Line: r.Offset, ID: failure.ID, Failure: failure}
	}
	return message.FileAnswer{File: r.Source, Line: r.Offset, ID: answer.ID, Inference: &answer}
}

// Document infers the topics of a document.
func (s *Service) Document(m *message.Model, doc *online.Document) message.Inference {
	inferrer, labels := s.prepared(m)
	shares, known := inferrer.Infer(doc)
	answer := message.Inference{Schema: message.Schema, Seq: m.Seq, ID: string(doc.ID), Topics: make([]message.Share, len(shares)), Words: doc.Len(), KnownWords: known}
	for i, share := range shares {
		answer.Topics[i] = message.Share{Share: share, Label: labels[share.ID]}
	}
	if known == 0 {
		answer.Note = "the text has no known words"
	}
	return answer
}

// prepared returns a model's inferrer, and its labels by topic id. They are built on
// the first request for a model, and kept until another model is asked about.
func (s *Service) prepared(m *message.Model) (*online.Inferrer, map[int]string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.model == nil || s.model.Stamp != m.Stamp {
		s.model = m
		s.inferrer = online.NewInferrer(m.Topics)
		s.labels = map[int]string{}
		for _, t := range m.Topics {
			s.labels[t.ID] = t.Label
		}
	}
	return s.inferrer, s.labels
}
