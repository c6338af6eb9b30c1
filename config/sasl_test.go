package config

import (
	"fmt"
	"strings"
	"testing"
)

const oauthClient = needed + "--kafka-sasl oauthbearer --kafka-oauth-token-url https://127.0.0.1:1/token --kafka-oauth-client-id c --kafka-oauth-client-secret hunter2 "

func TestWrongLoginSettings(t *testing.T) {
	for args, want := range map[string]string{
		needed + "--kafka-sasl oauthbearer":                                "needs --kafka-oauth-token-url",
		needed + "--kafka-oauth-scope s":                                   "need --kafka-sasl oauthbearer",
		needed + "--kafka-aws-region eu-west-1":                            "needs --kafka-sasl aws-msk-iam",
		needed + "--kafka-aws-region Ireland":                              "want a region such as",
		oauthClient + "--kafka-user u":                                     "takes no --kafka-user",
		oauthClient + "--kafka-oauth-token-url login.example.com":          "want a URL such as",
		oauthClient + "--kafka-oauth-token-url https://c:hunter2@h/":       "without credentials",
		oauthClient + "--kafka-oauth-extension lkc-1":                      "want KEY=VALUE",
		oauthClient + "--kafka-oauth-extension a=\x01":                     "want KEY=VALUE",
		oauthClient + "--kafka-oauth-extension auth=x":                     "reserved",
		oauthClient + "--kafka-oauth-extension extension_logicalCluster=x": "want logicalCluster=x",
		oauthClient + "--kafka-oauth-extension a=1,a=2":                    "gives a twice",
		oauthClient + "--kafka-oauth-tls-ca /no/such":                      "--kafka-oauth-tls-ca: open /no/such",
	} {
		if _, err := load(Run, args); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}

func TestTheClientSecretStaysHidden(t *testing.T) {
	c, err := load(Run, oauthClient)
	if err != nil {
		t.Fatal(err)
	}
	options, err := c.Kafka.Options()
	if shown := fmt.Sprintf("%s %+v %+v", c.YAML(), c.Kafka, options.SASL); err != nil || strings.Contains(shown, "hunter2") {
		t.Errorf("the secret shows in %s (%v)", shown, err)
	}
}
