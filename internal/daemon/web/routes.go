package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/message"
)

// streamInterval is the time between two statuses on /v1/stream. A shorter one
// keeps the page more current, and costs more for each open page.
const streamInterval = time.Second

func (r *routes) status(w http.ResponseWriter, _ *http.Request) { reply(w, http.StatusOK, r.Status()) }

// ready names the parts that are down. It gives no details, because it needs no token.
func (r *routes) ready(w http.ResponseWriter, _ *http.Request) {
	s := r.Status()
	if s.Ready {
		fmt.Fprintln(w, "ok")
		return
	}
	text := "not ready:"
	for _, part := range [][2]string{{"kafka", s.Kafka.Error}, {"nats", s.NATS.Error}, {"snapshot", s.Snapshot.Error}} {
		if part[1] != "" {
			text += " " + part[0]
		}
	}
	if s.Kafka.AwaitsRegistry {
		text += " schema-registry"
	}
	http.Error(w, text, http.StatusServiceUnavailable)
}

// model returns the model. If there is none yet, it answers the request with 503 and returns nil.
func (r *routes) model(w http.ResponseWriter) *message.Model {
	m := r.Model()
	if m == nil {
		s := r.Status()
		w.Header().Set("Retry-After", retryWithoutModel)
		refuse(w, http.StatusServiceUnavailable, strings.Join(append(append([]string{"there is no model yet"}, s.Notes...), s.Problems...), "; "))
	}
	return m
}

func (r *routes) topics(w http.ResponseWriter, _ *http.Request) {
	if m := r.model(w); m != nil {
		reply(w, http.StatusOK, m.Top(r.TopWords))
	}
}

func (r *routes) wholeModel(w http.ResponseWriter, _ *http.Request) {
	if m := r.model(w); m != nil {
		w.Header().Set("Content-Type", "application/json")
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(wholeModelTimeout)) // If this fails, requestTimeout applies.
		_ = m.Write(w)                                                                        // This fails only if the client has gone.
	}
}

func (r *routes) view(w http.ResponseWriter, _ *http.Request) {
	if m := r.model(w); m != nil {
		data, err := r.views.Of(m)
		if err != nil {
			refuse(w, http.StatusInternalServerError, err.Error())
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(data)
	}
}

func (r *routes) infer(w http.ResponseWriter, req *http.Request) {
	body, err := io.ReadAll(req.Body)
	if errors.As(err, new(*http.MaxBytesError)) {
		refuseLarge(w)
		return
	}
	m := r.model(w)
	if m == nil {
		return
	}
	if err != nil {
		refuse(w, http.StatusBadRequest, err.Error())
		return
	}
	answer, failure := r.Inference.Record(m, &ingest.Record{Value: body})
	if failure != nil {
		reply(w, http.StatusBadRequest, failure)
		return
	}
	reply(w, http.StatusOK, answer)
}

// stream sends the status repeatedly, as server-sent events.
// Nothing is queued for a client, and one that stalls is cut off.
func (r *routes) stream(w http.ResponseWriter, req *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	control := http.NewResponseController(w)
	err := control.SetReadDeadline(time.Time{})
	for tick := time.Tick(streamInterval); err == nil; {
		var data []byte
		data, err = json.Marshal(r.Status())
		if err == nil {
			err = control.SetWriteDeadline(time.Now().Add(requestTimeout))
			fmt.Fprintf(w, "event: status\ndata: %s\n\n", data)
			err = errors.Join(err, control.Flush())
		}
		select {
		case <-req.Context().Done():
			return
		case <-tick:
		}
	}
}
