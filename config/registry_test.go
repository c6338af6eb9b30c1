package config

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

const registry = needed + "--schema-registry http://h:8081 "

func TestRegistryMistakes(t *testing.T) {
	for args, want := range map[string]string{
		needed + "--schema-registry h:8081":                                                                "want a URL such as",
		needed + "--schema-registry https://u:hunter2@h":                                                   "not in the URL",
		needed + "--schema-registry https://u:hunter2,x@h":                                                 "--schema-registry is",
		needed + "--schema-registry-token hunter2":                                                         "--schema-registry is not",
		registry + "--schema-registry-password hunter2":                                                    "go together",
		registry + "--schema-registry-user u --schema-registry-password p --schema-registry-token hunter2": "only one of",
		registry + "--schema-registry-token-file " + file(t, "Bearer hunter2"):                             "give the token alone",
		registry + "--schema-registry-tls-ca ca.pem":                                                       "begins with https://",
	} {
		if _, err := load(Run, args); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}

func TestRegistrySecretsStayHidden(t *testing.T) {
	for _, login := range []string{"--schema-registry-user u --schema-registry-password hunter2", "--schema-registry-token-file " + file(t, "hunter2\n")} {
		c, err := load(Run, registry+login)
		if err != nil {
			t.Fatal(err)
		}
		encoded, _ := json.Marshal(c.Kafka)
		if shown := fmt.Sprintf("%s %+v %s %v", c.YAML(), c.Kafka, encoded, c.Shared()); strings.Contains(shown, "hunter2") {
			t.Errorf("the secret shows in %s", shown)
		}
		if o, err := c.Kafka.Options(); err != nil || o.Registry.Password+o.Registry.Token != "hunter2" {
			t.Errorf("%s: the secret is not passed on (%v)", login, err)
		}
	}
}
