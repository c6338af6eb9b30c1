//go:build unix

package integration

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

const alertRules = "../deploy/prometheus/alerts.yaml"

func TestAlertRules(t *testing.T) {
	t.Parallel()
	const cases = "../deploy/prometheus/alerts_test.yaml"
	runTool(t, "promtool", "check", "rules", "--lint-fatal", alertRules)
	runTool(t, "promtool", "test", "rules", cases)
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(string(must(os.ReadFile(alertRules))), -1) {
		contains(t, string(must(os.ReadFile(cases))), `alertname="`+alert[1]+`"`)
	}
}

// prometheus is a real server that scrapes a daemon, and evaluates the alert rules.
type prometheus struct {
	t   *testing.T
	url string
}

func startPrometheus(t *testing.T, daemon *process) prometheus {
	settings := writeFile(t, "prometheus.yaml", fmt.Sprintf(`
global: {scrape_interval: 1s, evaluation_interval: 1s}
rule_files: [%q]
scrape_configs:
  - job_name: streamd-posts
    authorization: {credentials: %s}
    static_configs: [{targets: [%q]}]
`, must(filepath.Abs(alertRules)), daemon.token, strings.TrimPrefix(daemon.url(), "http://")))
	cmd := exec.CommandContext(t.Context(), tool(t, "prometheus"), "--config.file", settings, "--storage.tsdb.path", t.TempDir(), "--web.listen-address", "127.0.0.1:0")
	var log output
	cmd.Stderr = &log
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait() // The end of the test's context has killed it.
		if t.Failed() {
			t.Log(log.String())
		}
	})
	eventually(t, "Prometheus to start", func() bool { return strings.Contains(log.String(), "Server is ready") })
	return prometheus{t, "http://" + regexp.MustCompile(`"Listening on".* address=(\S+)`).FindStringSubmatch(log.String())[1]}
}

// series is one element of a query's result. Its value is a time and a number in a string.
type series struct {
	Metric map[string]string
	Value  [2]any
}

func (p prometheus) query(expression string) []series {
	p.t.Helper()
	response, err := http.Get(p.url + "/api/v1/query?query=" + url.QueryEscape(expression))
	check(p.t, err)
	defer response.Body.Close()
	body := string(must(io.ReadAll(response.Body)))
	if response.StatusCode != http.StatusOK {
		p.t.Fatalf("%s: %s", expression, body)
	}
	return decode[struct{ Data struct{ Result []series } }](p.t, body).Data.Result
}

// dashboard holds the parts of a Grafana dashboard that ask Prometheus for something.
type dashboard struct {
	Templating struct {
		List []struct{ Name, Query string }
	}
	Panels []struct {
		Title   string
		Targets []struct{ Expr, LegendFormat string }
	}
}

// job works out the dashboard's variable as Grafana would.
func (d dashboard) job(p prometheus) string {
	for _, variable := range d.Templating.List {
		if call := regexp.MustCompile(`^label_values\((\w+), (\w+)\)$`).FindStringSubmatch(variable.Query); variable.Name == "job" {
			for _, s := range p.query(call[1]) {
				return s.Metric[call[2]]
			}
		}
	}
	return ""
}

func TestTheDashboardAndTheAlertsOnARealPrometheus(t *testing.T) {
	tool(t, "prometheus")
	board := decode[dashboard](t, string(must(os.ReadFile("../deploy/grafana/dashboard.json"))))
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r := newRig(t)
		r.produce(300)
		r.send(kgo.StringRecord("{oops"))
		p := r.run(append(mode, "--http-token", password)...)
		p.token = password
		prom := startPrometheus(t, p)
		status := p.settled(301)
		p.published()
		eventually(t, "enough scrapes for a rate", func() bool {
			return len(prom.query("rate(streamd_rejected_total[1m]) and on () streamd_topics > 0 and on () streamd_nats_current_replicas")) > 0
		})

		variables := strings.NewReplacer("$job", board.job(prom), "$__rate_interval", "1m")
		shown := map[string]any{}
		for _, panel := range board.Panels {
			for _, target := range panel.Targets {
				result := prom.query(variables.Replace(target.Expr))
				if len(result) == 0 || result[0].Value[1] == "NaN" {
					t.Fatalf("%q has no data from %s", panel.Title, target.Expr)
				}
				if label, ok := strings.CutPrefix(target.LegendFormat, "{{"); ok && result[0].Metric[strings.TrimSuffix(label, "}}")] == "" {
					t.Errorf("%q has no label for its legend %s", panel.Title, target.LegendFormat)
				}
				shown[panel.Title] = result[0].Value[1]
			}
		}
		if shown["Topics"] != fmt.Sprint(status.Model.Topics) {
			t.Errorf("the model has %d topics, and the dashboard shows %v", status.Model.Topics, shown)
		}

		// promtool's tests make up their series, so they would pass with a wrong name.
		for _, selector := range regexp.MustCompile(`\b(streamd|process)_\w+(\{[^}]*\})?`).FindAllString(string(must(os.ReadFile(alertRules))), -1) {
			if len(prom.query(selector)) == 0 {
				t.Errorf("the rules use %s, which the daemon does not export", selector)
			}
		}
		if firing := prom.query(`ALERTS{alertstate="firing"}`); len(firing) > 0 {
			t.Errorf("a sound daemon raises %v", firing)
		}
		eventually(t, "a ready instance", func() bool { return len(prom.query("streamd_ready == 1")) > 0 })
		r.kafka.Close()
		eventually(t, "the alert", func() bool {
			return len(prom.query(`ALERTS{alertname="StreamdNotReady"} and on () streamd_ready == 0`)) > 0
		})
	})
}
