package daemon

import (
	"encoding/json"
	"unicode/utf8"

	"github.com/nats-io/nats.go"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/infer"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online"
)

// documentsPerTask is how many documents a worker infers at a time. More cost
// less to schedule, and divide the work less evenly.
const documentsPerTask = 16

// documentPublisher sends the topics of each document to NATS.
type documentPublisher struct {
	conn      *nats.Conn
	subject   string
	inference *infer.Service
	workers   par.Workers
	status    *status
}

// publish infers topics under the newest model, and sends them in order without
// waiting for acknowledgements. It counts the documents that it cannot send as skipped.
func (p *documentPublisher) publish(docs []online.Document, records []*ingest.Record) {
	var sent uint64
	if m := p.status.model(); m != nil && p.conn.IsConnected() {
		encoded := make([][]byte, len(docs))
		p.workers.For(len(docs), documentsPerTask, func(_, lo, hi int) {
			for i, r := range records[lo:hi] {
				one := message.Document{Inference: p.inference.Document(m, &docs[lo+i]), Topic: r.Source, Partition: r.Partition, Offset: r.Offset}
				if !utf8.Valid(r.Key) {
					one.RawKey = r.Key
				} else if r.Key != nil {
					one.Key = new(string(r.Key))
				}
				encoded[lo+i], _ = json.Marshal(one) // A failure leaves nil, which is skipped.
			}
		})
		for _, data := range encoded {
			if data == nil {
				continue
			}
			if err := p.conn.Publish(p.subject, data); err == nil {
				sent++
			}
		}
	}
	p.status.edit(func(s *message.Status) {
		s.NATS.Documents += sent
		s.NATS.Skipped += uint64(len(docs)) - sent
	})
}
