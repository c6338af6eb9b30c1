// Package infer answers which topics a record is about, in the same way for HTTP, NATS and files.
package infer

import (
	"errors"
	"sync"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/online"
)

// parsers reads a record as the stream's are read, or failing that by the default field.
type parsers struct{ own, usual *ingest.Parser }

// Service is safe for concurrent use.
type Service struct {
	parsers chan parsers // so many records are worked on at once

	mu       sync.Mutex
	model    *message.Model
	inferrer *online.Inferrer
	labels   map[int]string
}

// New returns a service that uses at most so many threads for records.
func New(o ingest.ParseOptions, threads int) *Service {
	s := &Service{parsers: make(chan parsers, threads)}
	for range threads {
		s.parsers <- parsers{ingest.NewParser(o), ingest.NewParser(ingest.ParseOptions{StopWords: o.StopWords})}
	}
	return s
}

// Record answers for a record, however short. The error says why it cannot be read.
func (s *Service) Record(m *message.Model, r *ingest.Record) (message.Inference, error) {
	p := <-s.parsers
	defer func() { s.parsers <- p }()
	var doc online.Document
	readable := func(reason ingest.Reason) bool { return reason == "" || reason == ingest.TooShort }
	if reason := p.own.Parse(&doc, r); !readable(reason) && (reason != ingest.NoText || !readable(p.usual.Parse(&doc, r))) {
		return message.Inference{}, errors.New(p.own.Explain(r))
	}
	return s.Document(m, &doc), nil
}

// Document answers for a document.
func (s *Service) Document(m *message.Model, doc *online.Document) message.Inference {
	inferrer, labels := s.prepared(m)
	shares, known := inferrer.Infer(doc)
	answer := message.Inference{Schema: message.Schema, Seq: m.Seq, Topics: make([]message.Share, len(shares)), Words: doc.Len(), KnownWords: known}
	for i, share := range shares {
		answer.Topics[i] = message.Share{Share: share, Label: labels[share.ID]}
	}
	if known == 0 {
		answer.Note = "the text has no known words"
	}
	return answer
}

// prepared builds a model's tables when it is first asked about.
func (s *Service) prepared(m *message.Model) (*online.Inferrer, map[int]string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.model == nil || s.model.Stamp != m.Stamp {
		s.model, s.inferrer, s.labels = m, online.NewInferrer(m.Topics), map[int]string{}
		for _, t := range m.Topics {
			s.labels[t.ID] = t.Label
		}
	}
	return s.inferrer, s.labels
}
