//go:build unix

package integration

import (
	"os"
	"regexp"
	"strconv"
	"syscall"
	"testing"

	"go.yaml.in/yaml/v3"
)

// The unit restarts after every failure but one exit status.
func TestTheUnitRestartsACrashButNotAWrongSetting(t *testing.T) {
	r := newRig(t)
	unit := string(must(os.ReadFile("../deploy/streamd.service")))
	contains(t, unit, "\nRestart=on-failure\n", "\nLimitCORE=0\n")
	final := must(strconv.Atoi(regexp.MustCompile(`(?m)^RestartPreventExitStatus=(.*)$`).FindStringSubmatch(unit)[1]))
	streamd(t, final, r.args("--interval", "soon")...)

	p := r.run()
	p.awaitReady()
	p.signal(syscall.SIGABRT) // Go's runtime handles this, and ends as after any fatal error.
	<-p.exited
	contains(t, p.log.String(), "goroutine ")
	if state := p.cmd.ProcessState; state.Success() || state.ExitCode() == final {
		t.Errorf("after a crash the process ended with %v, which is not restarted", state)
	}
}

func TestComposeNeedsOnlyOneBroker(t *testing.T) {
	var compose struct {
		Services map[string]struct{ Environment map[string]string }
	}
	check(t, yaml.Unmarshal(must(os.ReadFile("../deploy/compose.yaml")), &compose))
	for _, name := range []string{"OFFSETS_TOPIC_REPLICATION_FACTOR", "TRANSACTION_STATE_LOG_REPLICATION_FACTOR", "TRANSACTION_STATE_LOG_MIN_ISR"} {
		if value := compose.Services["kafka"].Environment["KAFKA_"+name]; value != "1" {
			t.Errorf("KAFKA_%s is %q", name, value)
		}
	}
}
