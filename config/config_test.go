package config

import (
	"bytes"
	"encoding/json"
	goflag "flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/streamd/streamd/online"
)

var update = goflag.Bool("update", false, "rewrite the tables of docs/settings.md")

func load(cmd Command, args string, environment ...string) (*Config, error) {
	flags := pflag.NewFlagSet("test", pflag.ContinueOnError)
	l := NewLoader(cmd, flags)
	if err := flags.Parse(strings.Fields(args)); err != nil {
		return nil, err
	}
	return l.Load(environment)
}

func file(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "f.yaml")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

const needed = "--kafka-brokers a:1 --kafka-topic t "

func TestFlagsOverVariablesOverTheFile(t *testing.T) {
	path := file(t, "topics: 5\ntop_words: 6\ninterval: 7s\nkafka:\n  brokers: [a:1, b:2]\n  topic: old\n")
	c, err := load(Run, "--topics 50 --kafka-topic x --kafka-topic y,z --nats-jetstream=false --stop-words-file "+file(t, "\ufeffacme # ours\r\nfoo \"kind regards\" bar"),
		"STREAMD_CONFIG="+path, "STREAMD_TOPICS=9", "STREAMD_TOP_WORDS=60", "STREAMD_PORT=tcp://10.0.0.1:80", "STREAMD_SEED=")
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(c.Model.Topics, c.TopWords, c.Interval, c.Kafka.Brokers, c.Kafka.Topics, c.NATS.JetStream, c.Model.Seed, c.Model.HalfLife.Time, " "+strings.Join(c.Parse.StopWords, ","))
	if want := "50 60 7s [a:1 b:2] [x y z] false 1 24h0m0s acme,foo,kind regards,bar"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if c, err := load(Fit, ""); err != nil || c.Model.HalfLife.Time != 0 {
		t.Errorf("fit forgets by default (%v)", err)
	}
	if c, err := load(Run, needed+"--half-life 7d"); err != nil || c.Model.HalfLife.Time != 7*24*time.Hour {
		t.Errorf("7d is not a week (%v)", err)
	}
}

func TestTheAlertThreshold(t *testing.T) {
	engine, err := online.New(online.Options{Topics: 1})
	if err != nil {
		t.Fatal(err)
	}
	standard := engine.Options().AlertThreshold
	for _, want := range []struct {
		cmd       Command
		args      string
		threshold float64
	}{
		{Run, needed, standard},
		{Bench, "", standard},
		{Demo, "--alert-threshold 12.5", 12.5},
		{Replay, "--time-field at --alert-threshold OFF", noAlerts},
		{Fit, "--config " + file(t, "alert-threshold: 9"), noAlerts},
	} {
		if c, err := load(want.cmd, want.args); err != nil || c.Model.AlertThreshold != want.threshold {
			t.Errorf("%q does not give the threshold %g (%v)", want.args, want.threshold, err)
		}
	}
	if c, err := load(Run, needed+"--alert-threshold off"); err != nil || c.Shared()["alert-threshold"] != "off" {
		t.Errorf("a cluster does not share the threshold (%v)", err)
	}
}

func TestErrorsNameTheSetting(t *testing.T) {
	for args, want := range map[string]string{
		"--kafka-topic t":                         "--kafka-brokers is not set",
		"--kafka-brokers localhost":               `--kafka-brokers is "localhost": want HOST:PORT`,
		needed + "--topics 0":                     `--topics is "0": want a whole number from 1 to 2000`,
		needed + "--alert-threshold 0":            `--alert-threshold is "0": want a number above 0, up to 1000000, or off`,
		needed + "--interval 10":                  `--interval is "10": want a duration`,
		needed + "--half-life soon":               `--half-life is "soon"`,
		needed + "--sketch-length 1000":           "not a power of two",
		needed + "--nats-prefix a.>":              "--nats-prefix",
		needed + "--kafka-start yesterday":        "--kafka-start",
		needed + "--kafka-user u":                 "--kafka-sasl, --kafka-user and --kafka-password",
		needed + "--kafka-tls-ca /no/such":        "--kafka-tls-ca: open /no/such",
		needed + "--kafka-dead-letter-topic t":    "is also read",
		needed + "--nats-token s":                 "--nats-url is not",
		needed + "--http-token-file /no/such":     "--http-token-file",
		"--config " + file(t, "\ntopcs: 5"):       `f.yaml:2: "topcs" is not a setting; did you mean topics?`,
		"--config " + file(t, "brokers: a:1"):     "did you mean kafka-brokers?",
		"--config " + file(t, "seed: 1\nseed: 2"): "set twice",
		"--config " + file(t, "topics: [[1]]"):    "want a plain value",
		"--config " + file(t, "just some words"):  "want lines of the form",
		"--config " + file(t, "topics: many\n"):   `f.yaml:1: "topics" is "many"`,
	} {
		if _, err := load(Run, args); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
	if _, err := load(Fit, "", "STREAMD_TOPIC=3"); err == nil || !strings.Contains(err.Error(), "did you mean STREAMD_TOPICS") {
		t.Errorf("a mistyped variable gave %v", err)
	}
	if _, err := load(Fit, "--half-life 1h"); err == nil || !strings.Contains(err.Error(), "--time-field") {
		t.Errorf("a duration without times gave %v", err)
	}
}

func TestSecretsStayHidden(t *testing.T) {
	c, err := load(Run, needed+"--kafka-sasl plain --kafka-user u --kafka-password hunter2 --nats-url nats://u:hunter2@h:1 --http-token-file "+file(t, "hunter2\n"))
	if err != nil || c.HTTPToken.Reveal() != "hunter2" {
		t.Fatal(err)
	}
	encoded, err := json.Marshal(c.Kafka)
	_, bad := load(Run, needed+"--nats-url http://u:hunter2@h")
	if shown := fmt.Sprintf("%s %+v %#v %s %s %v %v", c.YAML(), c.Kafka, c.HTTPToken, encoded, c.NATS.Address(), err, bad); strings.Contains(shown, "hunter2") || bad == nil {
		t.Errorf("the secret shows in %s", shown)
	}
}

func TestPrintedSettingsLoadAgain(t *testing.T) {
	c, err := load(Run, needed+"--half-life 2000 --interval 90m --text-field a.b,c --kafka-group= --refine gibbs --sample 5000")
	if err != nil {
		t.Fatal(err)
	}
	again, err := load(Run, "--config "+file(t, c.YAML()))
	if err != nil {
		t.Fatal(err)
	}
	again.file, again.origins = c.file, c.origins
	if !reflect.DeepEqual(again, c) {
		t.Errorf("got %+v, want %+v", again, c)
	}
}

func reference() []byte {
	var b bytes.Buffer
	for _, section := range Default(Run).sections() {
		fmt.Fprintf(&b, "\n### %s\n\n| setting | default | commands | meaning |\n|---|---|---|---|\n", section.title)
		for _, s := range section.settings {
			var commands, defaults []string
			for i, name := range []string{"run", "fit", "demo", "snapshot", "bench", "infer", "watch", "partial", "replay"} {
				cmd := Command(1) << i
				if s.commands&cmd == 0 {
					continue
				}
				commands = append(commands, name)
				for _, own := range Default(cmd).settings() {
					if text := own.value.String(); own.name == s.name && text != s.value.String() {
						defaults = append(defaults, fmt.Sprintf("; %s: `%s`", name, text))
					}
				}
			}
			usual := strings.ReplaceAll("`"+s.value.String()+"`", "``", "")
			kind := strings.ReplaceAll(strings.TrimSuffix(" "+s.value.Type(), " "+toggleKind), "|", `\|`)
			fmt.Fprintf(&b, "| `--%s%s` | %s | %s | %s |\n", s.name, kind, usual+strings.Join(defaults, ""), strings.Join(commands, ", "), s.help)
		}
	}
	return b.Bytes()
}

func TestTheManualIsCurrent(t *testing.T) {
	const path, mark = "../docs/settings.md", "<!-- The rest is written by: go test ./config -update -->\n"
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	intro, tables, _ := bytes.Cut(page, []byte(mark))
	if *update {
		if err := os.WriteFile(path, append([]byte(string(intro)+mark), reference()...), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if !bytes.Equal(tables, reference()) {
		t.Error("docs/settings.md is stale: run go test ./config -update")
	}
}
