// Package web is the daemon's HTTP server. It changes nothing in the daemon.
package web

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/net/netutil"

	"github.com/streamd/streamd/internal/infer"
	"github.com/streamd/streamd/internal/message"
	"github.com/streamd/streamd/internal/page"
)

const (
	maxConnections = 1024
	maxBodyBytes   = 1 << 20
	requestTimeout = 30 * time.Second
)

// Source is what the server shows.
type Source interface {
	Status() message.Status
	Model() *message.Model // whole; nil before the first
	TopWords() int
	Inference() *infer.Service
}

// Serve answers requests until the context ends. Unless the token is empty, all but the health checks and the empty page must carry it.
func Serve(ctx context.Context, l net.Listener, source Source, token string, log zerolog.Logger) error {
	server := &http.Server{
		Handler: Handler(source, token), BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 5 * time.Second, ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, IdleTimeout: time.Minute,
		MaxHeaderBytes: 32 << 10, ErrorLog: stdlog.New(log, "", 0),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(netutil.LimitListener(l, maxConnections)) }()
	select {
	case err := <-failed:
		return errors.Join(fmt.Errorf("HTTP: %w", err), server.Close())
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close() // cuts off the clients that have stalled
	}
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("HTTP: %w", err)
	}
	return nil
}

type routes struct {
	Source
	views page.Views
}

// Handler returns all the routes.
func Handler(source Source, token string) http.Handler {
	r, mux := &routes{Source: source}, http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", r.ready)
	mux.HandleFunc("GET /{$}", page.Serve) // it holds no data, and asks for the token
	for pattern, handler := range map[string]http.HandlerFunc{
		"GET /v1/status": r.status,
		"GET /v1/topics": r.topics,
		"GET /v1/model":  atMost(4, r.wholeModel),
		"POST /v1/infer": atMost(32, r.infer),
		"GET /v1/view":   atMost(16, r.view),
		"GET /v1/stream": atMost(256, r.stream),
		"GET /metrics":   metrics(source).ServeHTTP,
	} {
		mux.Handle(pattern, guard(token, handler))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if req.ContentLength > maxBodyBytes {
			refuseLarge(w)
			return
		}
		req.Body = http.MaxBytesReader(w, req.Body, maxBodyBytes)
		mux.ServeHTTP(w, req)
	})
}

func guard(token string, next http.Handler) http.Handler {
	if token == "" {
		return next
	}
	want := sha256.Sum256([]byte(token))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if got := sha256.Sum256([]byte(given)); !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare(got[:], want[:]) != 1 {
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, http.StatusUnauthorized, "send the token as `Authorization: Bearer TOKEN`")
			return
		}
		next.ServeHTTP(w, r)
	})
}

// atMost turns away requests while so many are being answered, which bounds what slow clients can hold.
func atMost(n int, next http.HandlerFunc) http.HandlerFunc {
	slots := make(chan struct{}, n)
	return func(w http.ResponseWriter, r *http.Request) {
		select {
		case slots <- struct{}{}:
			defer func() { <-slots }()
			next(w, r)
		default:
			w.Header().Set("Retry-After", "1")
			refuse(w, http.StatusTooManyRequests, fmt.Sprintf("%d such requests are being answered; try again", n))
		}
	}
}

func reply[T any](w http.ResponseWriter, code int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // it fails only if the client has gone
}

func refuse(w http.ResponseWriter, code int, why string) { reply(w, code, message.Failure{Error: why}) }

func refuseLarge(w http.ResponseWriter) {
	refuse(w, http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is larger than %d MiB", maxBodyBytes>>20))
}
