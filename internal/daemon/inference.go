package daemon

import (
	"encoding/json"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/infer"
	"github.com/streamd/streamd/internal/message"
)

// These limit the inference requests that wait for an answer. Further ones are
// dropped, and time out. Higher limits absorb longer bursts, and take more memory.
const (
	maxWaitingRequests = 4096
	maxWaitingBytes    = 16 << 20
)

// responder answers inference requests over NATS.
type responder struct {
	inference *infer.Service
	model     func() *message.Model
}

// subscribe starts answering. It joins a queue group, so that only one instance answers each request.
func (r responder) subscribe(conn *nats.Conn, subject string) error {
	sub, err := conn.QueueSubscribe(subject, "streamd", func(request *nats.Msg) {
		if data, err := r.answer(request.Data); err == nil && request.Reply != "" {
			_ = request.Respond(data) // If this fails, the requester times out.
		}
	})
	if err == nil {
		err = sub.SetPendingLimits(maxWaitingRequests, maxWaitingBytes)
	}
	if err != nil {
		return fmt.Errorf("subscribing to requests: %w", err)
	}
	return nil
}

func (r responder) answer(record []byte) ([]byte, error) {
	m := r.model()
	if m == nil {
		return json.Marshal(message.Failure{Error: "there is no model yet"})
	}
	answer, failure := r.inference.Record(m, &ingest.Record{Value: append([]byte{}, record...)})
	if failure != nil {
		return json.Marshal(failure)
	}
	return json.Marshal(answer)
}
