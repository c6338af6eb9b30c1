//go:build unix

package integration

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"go.yaml.in/yaml/v3"
)

// tool returns the path of a program. Without it the test is skipped, or fails if REQUIRE_TOOLS is set, as .ci/run does.
func tool(t *testing.T, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("REQUIRE_TOOLS") == "" {
		t.Skipf("there is no %s on PATH", name)
	}
	check(t, err)
	return path
}

// runTool runs a program that must succeed, and returns all that it wrote.
func runTool(t *testing.T, name string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), tool(t, name), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", name, err, out)
	}
	return string(out)
}

func TestSystemdAcceptsTheUnit(t *testing.T) {
	t.Parallel()
	unit := string(must(os.ReadFile("../deploy/streamd.service")))
	path := writeFile(t, "streamd.service", strings.ReplaceAll(unit, "/usr/local/bin/streamd", binary))
	// A misspelt key is only a warning, so the output counts too.
	if out := runTool(t, "systemd-analyze", "verify", path); strings.Contains(out, "streamd.service") {
		t.Error(out)
	}
	runTool(t, "systemd-analyze", "security", "--offline=true", "--threshold=20", path) // an exposure of 2.0 out of 10
}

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

func TestTheRecipesForManagedKafkaAreValid(t *testing.T) {
	t.Parallel()
	manual := string(must(os.ReadFile("../docs/managed-kafka.md")))
	recipes := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(manual, -1)
	if len(recipes) == 0 {
		t.Fatal("the page has no recipes")
	}
	secret := writeFile(t, "secret", password)
	for _, recipe := range recipes {
		settings := regexp.MustCompile(`/etc/streamd/\S+`).ReplaceAllLiteralString(recipe[1], secret)
		launch(t, isolateFromAWS(t, password, ""), "config", "check", "--config", writeFile(t, "streamd.yaml", settings)).wait(0)
	}
}
