package registry

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest/internal/record"
)

const (
	stringSchema = `{"schema": "\"string\""}`
	notFound     = `{"error_code": 40403, "message": "Schema not found"}`
)

// fake answers in the place of the network, so that tests can run on a simulated clock.
type fake struct {
	answer   func(*http.Request) (status int, body string)
	requests atomic.Int64
}

func (f *fake) RoundTrip(request *http.Request) (*http.Response, error) {
	f.requests.Add(1)
	return respond(httptest.NewRecorder(), request, f.answer).Result(), nil
}

func respond[W http.ResponseWriter](w W, request *http.Request, answer func(*http.Request) (int, string)) W {
	status, body := answer(request)
	w.WriteHeader(status)
	fmt.Fprint(w, body)
	return w
}

func newFake(answer func(*http.Request) (int, string), urls ...string) (*Registry, *fake) {
	r, f := New(Options{URLs: append(urls, "http://registry.invalid")}, zerolog.Nop()), &fake{answer: answer}
	r.http.Transport = f
	return r, f
}

func resolve(t *testing.T, r *Registry, id ID) *Entry {
	t.Helper()
	entries := map[ID]*Entry{id: nil}
	if err := r.Resolve(t.Context(), entries); err != nil {
		t.Error(err)
	}
	return entries[id]
}

func TestOnlyAnAnswerEndsTheWait(t *testing.T) {
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{401, `{"error_code": 40101, "message": "hunter2 is wrong"}`, "refuses the login"},
		{403, `hunter2`, "let the user read"},
		{404, `<html>hunter2</html>`, "check the URL's path"},
		{404, `{"error_code": 404, "message": "HTTP 404 Not Found"}`, "check the URL's path"},
		{302, ``, "redirects are not followed"},
		{429, ``, "429 Too Many Requests"},
		{500, notFound, "500 Internal Server Error"},
		{200, `<html>hunter2</html>`, "not a schema registry's"},
		{200, `{}`, "not a schema registry's"},
	} {
		synctest.Test(t, func(t *testing.T) {
			mended := time.Now().Add(time.Hour)
			r, f := newFake(func(*http.Request) (int, string) {
				if time.Now().Before(mended) {
					return c.status, c.body
				}
				return 200, stringSchema
			})
			var wg sync.WaitGroup
			for range 10 {
				wg.Go(func() {
					if entry := resolve(t, r, 7); entry.Schema == nil {
						t.Errorf("%d: %+v", c.status, entry)
					}
				})
			}
			time.Sleep(time.Minute)
			if got := fmt.Sprint(r.Health()); !strings.Contains(got, c.want) || !strings.Contains(got, "waits for schema 7") || strings.Contains(got, "hunter2") {
				t.Errorf("%d: the health is %q", c.status, got)
			}
			wg.Wait()
			if n := f.requests.Load(); r.Health() != nil || n > int64(time.Hour/maxBackoff)+10 {
				t.Errorf("%d: %v, after %d requests", c.status, r.Health(), n)
			}
		})
	}
}

func TestAWaitEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, _ := newFake(func(*http.Request) (int, string) { return 503, "" })
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		err := r.Resolve(ctx, map[ID]*Entry{1: nil})
		if !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "503") || r.Health() == nil {
			t.Errorf("got %v, and the health is %v", err, r.Health())
		}
		time.Sleep(lingerFor)
		if err := r.Health(); err != nil {
			t.Errorf("nothing waits, and the health is %v", err)
		}
	})
}

func TestTheNextServerTakesOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, f := newFake(func(request *http.Request) (int, string) {
			if request.URL.Host == "broken.invalid" {
				return 503, ""
			}
			return 200, stringSchema
		}, "http://broken.invalid")
		if resolve(t, r, 1).Schema == nil || resolve(t, r, 2).Schema == nil || f.requests.Load() != 3 {
			t.Errorf("%d requests", f.requests.Load())
		}
	})
}

func TestAnUnknownIDIsAskedForAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		r, f := newFake(func(request *http.Request) (int, string) {
			appears := map[string]time.Duration{"/schemas/ids/1": replicationDelay / 2, "/schemas/ids/2": failureLifetime / 2}
			if time.Since(start) < appears[request.URL.Path] {
				return 404, notFound
			}
			return 200, stringSchema
		})
		if resolve(t, r, 1).Schema == nil {
			t.Error("a replica's delay has cost a record")
		}
		for range 1000 {
			if entry := resolve(t, r, 2); entry.Reason != record.UnknownSchema {
				t.Fatalf("got %+v", entry)
			}
		}
		time.Sleep(failureLifetime + time.Second)
		if resolve(t, r, 2).Schema == nil || f.requests.Load() != 5 {
			t.Errorf("%d requests", f.requests.Load())
		}
	})
}

func TestUnknownIDsFloodNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, f := newFake(func(request *http.Request) (int, string) {
			if request.URL.Path == "/schemas/ids/1" {
				return 200, stringSchema
			}
			return 404, notFound
		})
		known, start, flood := resolve(t, r, 1), time.Now(), map[ID]*Entry{}
		r.failures.capacity = 100
		for id := range ID(1000) {
			flood[2+id] = nil
		}
		err := r.Resolve(t.Context(), flood)
		allowed := requestBurst + requestsPerSecond*time.Since(start).Seconds()
		if n := f.requests.Load(); err != nil || float64(n) > allowed+1 || !errors.Is(r.Health(), errSlowed) {
			t.Errorf("%d requests, and %g are allowed; %v; %v", n, allowed, err, r.Health())
		}
		time.Sleep(lingerFor)
		if len(r.failures.byID) != 100 || r.cached(1) != known || flood[500].Reason != record.UnknownSchema || r.Health() != nil {
			t.Errorf("%d failures are cached; %v", len(r.failures.byID), r.Health())
		}
	})
}

func TestTheLeastRecentlyUsedSchemaIsDropped(t *testing.T) {
	r, _ := newFake(func(*http.Request) (int, string) { return 200, stringSchema })
	r.schemas.capacity = 2 * minSchemaBytes
	for _, id := range []ID{1, 2, 1, 3} {
		resolve(t, r, id)
	}
	if r.cached(1) == nil || r.cached(2) != nil || r.cached(3) == nil {
		t.Errorf("the cache holds %v", r.schemas.byID)
	}
}

func TestPing(t *testing.T) {
	r, _ := newFake(func(request *http.Request) (int, string) {
		switch host := request.URL.Host; {
		case host == "registry.invalid":
			return 404, notFound
		case host == "strict.invalid" && request.URL.Path == "/schemas/types":
			return 200, `["AVRO"]`
		case host == "other.invalid":
			return 200, "<html>"
		}
		return 403, ""
	}, "http://strict.invalid", "http://closed.invalid", "http://other.invalid")
	var got []error
	r.Ping(t.Context(), func(_ string, err error) { got = append(got, err) })
	if !slices.Equal(got, []error{nil, errForbidden, errNotRegistry, nil}) {
		t.Errorf("got %v", got)
	}
}

func TestUnusableSchemas(t *testing.T) {
	referring := func(subject string, version int) string {
		return fmt.Sprintf(`{"schema": "\"Missing\"", "references": [{"name": "n", "subject": %q, "version": %d}]}`, subject, version)
	}
	var links atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		respond(w, request, func(request *http.Request) (int, string) {
			if strings.HasPrefix(request.URL.Path, "/subjects/endless/") {
				return 200, referring("endless", int(1+links.Add(1)))
			}
			if body, ok := map[string]string{
				"/schemas/ids/1": referring("a/gone", 1), "/schemas/ids/2": referring("..", 1), "/schemas/ids/3": referring("endless", 1),
				"/schemas/ids/4": referring("cycle", 1), "/subjects/cycle/versions/1?deleted=true": referring("cycle", 1),
				"/schemas/ids/5": `{"schema": "` + strings.Repeat(" ", maxResponseBytes) + `"}`,
				"/schemas/ids/6": `{"schema": "<a/>", "schemaType": "XML"}`,
			}[request.URL.RequestURI()]; ok {
				return 200, body
			}
			return 404, notFound
		})
	}))
	defer server.Close()
	r := New(Options{URLs: []string{server.URL}}, zerolog.Nop())
	defer r.Close()
	for id, want := range map[ID]string{
		1: `version 1 of the subject "a/gone"`, 2: `the subject ".."`, 3: "more than 200 references",
		4: `its reference "n": avro: unknown type: Missing`, 5: "larger than 2 MiB", 6: `its type is "XML"`,
	} {
		if entry := resolve(t, r, id); entry.Reason != record.BadSchema || !strings.Contains(entry.Err.Error(), want) {
			t.Errorf("schema %d: %+v, want %q", id, entry, want)
		}
	}
}
