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

// These limits bound the memory and connections that clients can hold. Higher
// values serve more or slower clients, and let stalled ones hold more for longer.
const (
	maxConnections = 1024
	maxBodyBytes   = 1 << 20
	maxHeaderBytes = 32 << 10

	headerTimeout     = 5 * time.Second
	requestTimeout    = 30 * time.Second
	wholeModelTimeout = 10 * requestTimeout // A model with all its words is far larger than any other answer.
	idleTimeout       = time.Minute
)

// These limit the concurrent requests to one route. Higher values turn fewer
// away and take more memory, so the routes that hold the most have the lowest.
const (
	maxModelRequests   = 4
	maxViewRequests    = 16
	maxInferRequests   = 32
	maxStreamRequests  = 256
	maxMetricsRequests = 8
)

// These are the Retry-After values, in seconds. Shorter ones get a client its answer sooner, and bring more futile requests.
const (
	retryWhenBusy     = "1"
	retryWithoutModel = "5"
)

// shutdownGrace is how long open requests may take at shutdown. A longer time cuts off fewer, and delays the exit.
const shutdownGrace = time.Second

// Source is what the server shows. Its functions must be safe for concurrent use.
type Source struct {
	Status    func() message.Status
	Model     func() *message.Model // returns the model with all its words, or nil before the first
	TopWords  int                   // how many words of each topic /v1/topics gives
	Inference *infer.Service
}

// Serve answers requests until the context ends. If the token is not empty, every
// request must carry it, except those for the health checks and the page's HTML.
func Serve(ctx context.Context, l net.Listener, source Source, token string, log zerolog.Logger) error {
	server := &http.Server{
		Handler: Handler(source, token), BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: headerTimeout, ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, IdleTimeout: idleTimeout,
		MaxHeaderBytes: maxHeaderBytes, ErrorLog: stdlog.New(log, "", 0),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(netutil.LimitListener(l, maxConnections)) }()
	select {
	case err := <-failed:
		return errors.Join(fmt.Errorf("HTTP: %w", err), server.Close())
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if err := server.Shutdown(grace); err != nil {
		_ = server.Close() // This cuts off the clients that have stalled.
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

// Handler returns the handler of all the routes.
func Handler(source Source, token string) http.Handler {
	r, mux := &routes{Source: source}, http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", r.ready)
	mux.HandleFunc("GET /{$}", page.Serve) // The page holds no data, and asks the user for the token.
	for pattern, handler := range map[string]http.HandlerFunc{
		"GET /v1/status": r.status,
		"GET /v1/topics": r.topics,
		"GET /v1/model":  atMost(maxModelRequests, r.wholeModel),
		"POST /v1/infer": atMost(maxInferRequests, r.infer),
		"GET /v1/view":   atMost(maxViewRequests, r.view),
		"GET /v1/stream": atMost(maxStreamRequests, r.stream),
		"GET /metrics":   metrics(source.Status).ServeHTTP,
	} {
		mux.Handle(pattern, requireToken(token, handler))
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

// requireToken refuses requests without the bearer token. It compares hashes, so that timing does not reveal the length.
func requireToken(token string, next http.Handler) http.Handler {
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

// atMost refuses a request while n others are being answered. This bounds what slow clients can hold.
func atMost(n int, next http.HandlerFunc) http.HandlerFunc {
	slots := make(chan struct{}, n)
	return func(w http.ResponseWriter, r *http.Request) {
		select {
		case slots <- struct{}{}:
			defer func() { <-slots }()
			next(w, r)
		default:
			w.Header().Set("Retry-After", retryWhenBusy)
			refuse(w, http.StatusTooManyRequests, fmt.Sprintf("%d such requests are being answered; try again", n))
		}
	}
}

func reply[T any](w http.ResponseWriter, code int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // This fails only if the client has gone.
}

func refuse(w http.ResponseWriter, code int, why string) { reply(w, code, message.Failure{Error: why}) }

func refuseLarge(w http.ResponseWriter) {
	refuse(w, http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is larger than %d MiB", maxBodyBytes>>20))
}
