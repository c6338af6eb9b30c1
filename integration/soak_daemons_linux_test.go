package integration

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// shownLogBytes is how much of each instance's log a failure prints. More shows an earlier cause, and lengthens the output.
const shownLogBytes = 4000

// soakDaemons holds the processes of a soak.
type soakDaemons struct {
	t         *testing.T
	args      []string
	running   []*process // one for each instance
	all       []*process
	signalled map[*process]syscall.Signal // those that were told to end
	fileLimit uint64
}

// withoutLogs keeps a failed soak from printing the log of each of its hundreds of processes.
type withoutLogs struct{ testing.TB }

func (withoutLogs) Logf(string, ...any) {}

func startSoakDaemons(t *testing.T, instances int, args []string) *soakDaemons {
	d := &soakDaemons{t: t, args: args, running: make([]*process, instances), signalled: map[*process]syscall.Signal{}, fileLimit: unix.RLIM_INFINITY}
	for i := range d.running {
		d.start(i)
	}
	return d
}

// start gives a process a group of its own, as [fleet.join] does, and has it killed if the test's process dies.
func (d *soakDaemons) start(i int) {
	prepare := func(c *exec.Cmd) { c.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL} }
	d.running[i] = launch(withoutLogs{d.t}, prepare, d.args...)
	d.all = append(d.all, d.running[i])
	d.limitFiles(d.fileLimit)
}

func hasExited(p *process) bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

func (d *soakDaemons) checkAlive() {
	for i, p := range d.running {
		if hasExited(p) && d.signalled[p] == 0 {
			d.t.Fatalf("instance %d has ended by itself: %v", i, p.cmd.ProcessState)
		}
	}
}

func (d *soakDaemons) end(i int, signal syscall.Signal) *process {
	p := d.running[i]
	if signal == syscall.SIGTERM {
		p.url() // By now it handles the signal.
	}
	d.checkAlive()
	d.signalled[p] = signal
	p.signal(signal)
	return p
}

// replace checks how an instance has ended, and starts it again. Only a full disk may spoil a clean stop.
func (d *soakDaemons) replace(i int) {
	p := d.running[i]
	state := p.cmd.ProcessState
	lines := strings.Split(strings.TrimSpace(p.log.String()), "\n")
	killed := state.Sys().(syscall.WaitStatus).Signal() == syscall.SIGKILL
	stopped := state.Success() || state.ExitCode() == 1 && strings.Contains(lines[len(lines)-1], "file too large")
	if d.signalled[p] == syscall.SIGKILL && !killed || d.signalled[p] == syscall.SIGTERM && !stopped {
		d.t.Fatalf("instance %d was %v, and ended with %v", i, d.signalled[p], state)
	}
	d.start(i)
}

// restartAll stops every instance before it starts any.
func (d *soakDaemons) restartAll() {
	for i := range d.running {
		d.end(i, syscall.SIGTERM)
	}
	for _, p := range d.running {
		p.wait(0)
	}
	for i := range d.running {
		d.start(i)
	}
}

func (d *soakDaemons) pause(i int) remedy {
	p := d.running[i]
	p.signal(syscall.SIGSTOP)
	return remedy{undo: func() bool {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid)) // A process that is gone was not paused.
		p.signal(syscall.SIGCONT)
		return strings.Contains(string(status), "T (stopped)")
	}}
}

// limitFiles sets the size that a file may reach, for the running processes and for later ones.
func (d *soakDaemons) limitFiles(bytes uint64) {
	d.fileLimit = bytes
	for _, p := range d.running {
		if p == nil || hasExited(p) {
			continue
		}
		if err := unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil); !errors.Is(err, unix.ESRCH) {
			check(d.t, err)
		}
	}
}

// putLeaderFirst makes the cluster's leader instance 0, if it has one.
func (d *soakDaemons) putLeaderFirst() {
	at := slices.IndexFunc(d.running, func(p *process) bool {
		c := p.status().Cluster
		return c != nil && c.Leader == c.Instance
	})
	if at > 0 {
		d.running[0], d.running[at] = d.running[at], d.running[0]
	}
}

// watchLogs returns a function that reports whether any process has logged a new failure with a text since.
func (d *soakDaemons) watchLogs(text string) func() bool {
	count := func() (n int) {
		for _, p := range d.all {
			for line := range strings.Lines(p.log.String()) {
				if strings.Contains(line, text) && !strings.Contains(line, "has recovered") {
					n++
				}
			}
		}
		return n
	}
	before := count()
	return func() bool { return count() > before }
}

// lastWords returns the end of each instance's log, and its status.
func (d *soakDaemons) lastWords() string {
	var b strings.Builder
	for i, p := range d.running {
		log := p.log.String()
		fmt.Fprintf(&b, "instance %d:\n%s", i, log[max(0, len(log)-shownLogBytes):])
		if address := httpAddress.FindStringSubmatch(log); address != nil && !hasExited(p) {
			p.signal(syscall.SIGCONT)
			if response, err := (&http.Client{Timeout: patience}).Get(address[1] + "/v1/status"); err == nil {
				_, _ = io.Copy(&b, response.Body) // A part of the status is still of use.
				response.Body.Close()
			}
		}
	}
	return b.String()
}

// saveLogs writes the faults and every process's log to the folder that go test keeps with -artifacts.
func (d *soakDaemons) saveLogs(faults []string) {
	dir := d.t.ArtifactDir()
	check(d.t, os.WriteFile(filepath.Join(dir, "faults.log"), []byte(strings.Join(faults, "\n")+"\n"), 0o600))
	for i, p := range d.all {
		check(d.t, os.WriteFile(filepath.Join(dir, fmt.Sprintf("process-%04d.log", i)), []byte(p.log.String()), 0o600))
	}
}
