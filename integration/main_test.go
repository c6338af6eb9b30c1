//go:build unix

package integration

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/streamd/streamd/internal/message"
)

// patience limits every wait. A longer time suits a busier machine, and reports a failure later.
const patience = 90 * time.Second

var binary string

// racing reports whether the tests were built with the race detector. If so, the binary is too.
func racing() bool {
	info, _ := debug.ReadBuildInfo()
	return slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "streamd-test-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "streamd")
	if out, err := exec.Command("go", "build", fmt.Sprint("-race=", racing()), "-o", binary, "../cmd/streamd").CombinedOutput(); err != nil {
		panic(string(out))
	}
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

func contains(t testing.TB, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in:\n%.3000s", want, text)
		}
	}
}

func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// output collects what a process writes.
type output struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.b.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.b.String()
}

// process is a running streamd.
type process struct {
	t        testing.TB
	cmd      *exec.Cmd
	out, log output
	exited   chan struct{}
	token    string
	address  string // of its HTTP server; if empty, it is read from the log
}

func launch(t testing.TB, prepare func(*exec.Cmd), args ...string) *process {
	t.Helper()
	p := &process{t: t, cmd: exec.Command(binary, args...), exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr, p.cmd.Dir = &p.out, &p.log, t.TempDir()
	p.cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "STREAMD_") })
	if prepare != nil {
		prepare(p.cmd)
	}
	check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // ProcessState records the outcome.
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		if log := p.log.String(); strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") {
			t.Errorf("streamd raced or panicked:\n%s", log)
		} else if t.Failed() {
			t.Logf("streamd %s:\n%.6000s", args[0], log)
		}
	})
	return p
}

// streamd runs a command to its end, checks its exit status, and returns all that it wrote.
func streamd(t testing.TB, status int, args ...string) string {
	t.Helper()
	p := launch(t, nil, args...)
	p.wait(status)
	return p.out.String() + p.log.String()
}

// stdout runs a command that must succeed, and returns its standard output without its log.
func stdout(t testing.TB, args ...string) string {
	t.Helper()
	p := launch(t, nil, args...)
	p.wait(0)
	return p.out.String()
}

func (p *process) wait(status int) {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatal("streamd does not end")
	}
	if got := p.cmd.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("exit status %d, want %d", got, status)
	}
}

func (p *process) signal(s syscall.Signal) {
	if err := p.cmd.Process.Signal(s); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Error(err)
	}
}

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	p.wait(0)
}

var httpAddress = regexp.MustCompile(`"http":"([^"]+)"`)

func (p *process) url() (url string) {
	p.t.Helper()
	if p.address != "" {
		return p.address
	}
	eventually(p.t, "the HTTP address", func() bool {
		select {
		case <-p.exited:
			p.t.Fatal("streamd has ended:", p.cmd.ProcessState)
		default:
		}
		if found := httpAddress.FindStringSubmatch(p.log.String()); found != nil {
			url = found[1]
		}
		return url != ""
	})
	return url
}

func (p *process) request(method, path, body string) (int, string) {
	p.t.Helper()
	request := must(http.NewRequestWithContext(p.t.Context(), method, p.url()+path, strings.NewReader(body)))
	if p.token != "" {
		request.Header.Set("Authorization", "Bearer "+p.token)
	}
	response, err := (&http.Client{Timeout: patience}).Do(request)
	check(p.t, err)
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func (p *process) get(path string) (int, string) { return p.request(http.MethodGet, path, "") }

func decode[T any](t testing.TB, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.300s", err, text)
	}
	return value
}

func (p *process) status() message.Status {
	p.t.Helper()
	_, body := p.get("/v1/status")
	return decode[message.Status](p.t, body)
}

func (p *process) topics() message.Model {
	p.t.Helper()
	_, body := p.get("/v1/topics")
	return decode[message.Model](p.t, body)
}

func (p *process) await(what string, done func(message.Status) bool) (s message.Status) {
	p.t.Helper()
	defer func() {
		if p.t.Failed() {
			p.t.Logf("the last status: %+v", s)
		}
	}()
	eventually(p.t, what, func() bool {
		s = p.status()
		return done(s)
	})
	return s
}

// settled waits until the given number of records is in a snapshot, and in a model
// if there are enough for one. It fails if the daemon has counted more.
func (p *process) settled(consumed int) message.Status {
	p.t.Helper()
	s := p.await(fmt.Sprint(consumed, " records"), func(s message.Status) bool {
		solved := s.Model.Documents == s.Documents.Accepted || s.Documents.Accepted < s.Model.Needs
		return s.Snapshot.Consumed >= uint64(consumed) && s.Kafka.Lag == 0 && solved
	})
	if d := s.Documents; d.Consumed != uint64(consumed) || d.Accepted+d.Rejected != d.Consumed {
		p.t.Fatalf("counts %+v, want %d consumed", d, consumed)
	}
	return s
}

func (p *process) awaitProblem(want string) {
	p.t.Helper()
	p.await(want, func(s message.Status) bool { return strings.Contains(strings.Join(s.Problems, "\n"), want) })
}

func (p *process) awaitReady() {
	p.t.Helper()
	p.await("readiness", func(s message.Status) bool { return s.Ready })
}

func (p *process) metric(name string) (value float64) {
	_, text := p.get("/metrics")
	_, rest, _ := strings.Cut(text, "\n"+name+" ")
	must(fmt.Sscan(rest, &value))
	return value
}
