package daemon

import (
	"encoding/json"
	"fmt"
	"unicode/utf8"

	"github.com/nats-io/nats.go"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/publish"
	"github.com/streamd/streamd/internal/infer"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/num/par"
	"github.com/streamd/streamd/online"
)

// Requests over NATS wait up to so many, or so many bytes. The rest are dropped, and time out.
const waitingRequests, waitingBytes = 4096, 16 << 20

// Inference returns the service that answers for records.
func (d *Daemon) Inference() *infer.Service { return d.inference }

// answerRequests subscribes, in a queue group so that one instance answers each request.
func (d *Daemon) answerRequests() error {
	sub, err := d.link.QueueSubscribe(publish.InferSubject(d.config.NATS.Prefix), "streamd", func(request *nats.Msg) {
		if data, err := d.answer(request.Data); err == nil && request.Reply != "" {
			_ = request.Respond(data) // the requester will time out
		}
	})
	if err == nil {
		err = sub.SetPendingLimits(waitingRequests, waitingBytes)
	}
	if err != nil {
		return fmt.Errorf("subscribing to requests: %w", err)
	}
	return nil
}

func (d *Daemon) answer(record []byte) ([]byte, error) {
	m := d.Model()
	if m == nil {
		return json.Marshal(message.Failure{Error: "there is no model yet"})
	}
	answer, err := d.inference.Record(m, &ingest.Record{Value: append([]byte{}, record...)})
	if err != nil {
		return json.Marshal(message.Failure{Error: err.Error()})
	}
	return json.Marshal(answer)
}

// publishDocuments sends each document's topics under the present model, in order and without waiting for the server.
func (d *Daemon) publishDocuments(docs []online.Document, records []*ingest.Record) {
	var sent uint64
	if m := d.Model(); m != nil && d.link.IsConnected() {
		encoded := make([][]byte, len(docs))
		par.Workers(d.config.Model.Workers).For(len(docs), 16, func(_, lo, hi int) {
			for i, r := range records[lo:hi] {
				one := message.Document{Inference: d.inference.Document(m, &docs[lo+i]), Topic: r.Source, Partition: r.Partition, Offset: r.Offset}
				if !utf8.Valid(r.Key) {
					one.RawKey = r.Key
				} else if r.Key != nil {
					one.Key = new(string(r.Key))
				}
				encoded[lo+i], _ = json.Marshal(one) // what fails is counted as skipped
			}
		})
		for _, data := range encoded {
			if data != nil && d.link.Publish(publish.DocumentSubject(d.config.NATS.Prefix), data) == nil {
				sent++
			}
		}
	}
	d.board.edit(func(s *message.Status) {
		s.NATS.Documents, s.NATS.Skipped = s.NATS.Documents+sent, s.NATS.Skipped+uint64(len(docs))-sent
	})
}
