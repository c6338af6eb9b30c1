package config

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/streamd/streamd/config/internal/login"
)

// These are the values of --kafka-sasl that take no user and password.
const (
	saslOAuth = "oauthbearer"
	saslIAM   = "aws-msk-iam"
)

// OAuth holds the settings of an OAuth 2.0 client that logs in to Kafka with its client credentials.
type OAuth struct {
	TokenURL, CAFile string
	ClientID         string
	ClientSecret     Secret
	Scopes           []string
	Audience         string
	Extensions       []string // each of the form KEY=VALUE
}

// loginSettings returns the settings of the mechanisms whose credentials expire.
func (k *Kafka) loginSettings() []setting {
	o := &k.OAuth
	return []setting{
		{"kafka-oauth-token-url", Run, word("URL", &o.TokenURL, optional(tokenURL)), "token endpoint of the identity provider"},
		{"kafka-oauth-client-id", Run, word("ID", &o.ClientID, nil), "OAuth client id"},
		{"kafka-oauth-client-secret", Run, secret{&o.ClientSecret}, "OAuth client secret"},
		{"kafka-oauth-client-secret-file", Run, path(&o.ClientSecret.file), "file that holds the client secret"},
		{"kafka-oauth-scope", Run, list("SCOPE,…", &o.Scopes, nil), "scopes to ask for"},
		{"kafka-oauth-audience", Run, word("NAME", &o.Audience, nil), "audience to ask for, if the identity provider wants one"},
		{"kafka-oauth-extension", Run, list("KEY=VALUE,…", &o.Extensions, saslExtension), "SASL extensions to send with the token, such as Confluent Cloud's logicalCluster and identityPoolId"},
		{"kafka-oauth-tls-ca", Run, path(&o.CAFile), "PEM certificates to trust for the token endpoint, in place of the system's"},
		{"kafka-aws-region", Run, word("REGION", &k.AWSRegion, optional(awsRegion)), "region of the MSK cluster; by default the one in the brokers' names, or else in the AWS configuration"},
	}
}

var (
	// RFC 7628 allows only letters in an extension's key.
	extensionForm = matching(`^[A-Za-z]+=[ -~]+$`, "want KEY=VALUE with a key of letters, such as logicalCluster=lkc-abc123")
	awsRegion     = matching(`^[a-z]+(-[a-z]+)+-\d+$`, "want a region such as eu-west-1")
)

func saslExtension(s string) error {
	if strings.HasPrefix(s, "auth=") {
		return errors.New("the key auth is reserved for the token")
	}
	if key, ok := strings.CutPrefix(s, "extension_"); ok {
		return fmt.Errorf("want %s, without the prefix that Java's clients use", key)
	}
	return extensionForm(s)
}

func tokenURL(s string) error {
	u, err := url.Parse(s)
	if err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http" {
		return errors.New("want a URL such as https://login.example.com/oauth2/token")
	}
	if u.User != nil {
		return errors.New("want a URL without credentials; give them as --kafka-oauth-client-id and --kafka-oauth-client-secret-file")
	}
	return nil
}

// mechanism returns the SASL mechanism, or nil for none.
func (k Kafka) mechanism() (sasl.Mechanism, error) {
	password := k.Password.Reveal()
	switch {
	case k.SASL != saslOAuth && k.OAuth.given():
		return nil, errors.New("the --kafka-oauth settings need --kafka-sasl " + saslOAuth)
	case k.SASL != saslIAM && k.AWSRegion != "":
		return nil, errors.New("--kafka-aws-region needs --kafka-sasl " + saslIAM)
	case (k.SASL == saslOAuth || k.SASL == saslIAM) && k.User+password != "":
		return nil, fmt.Errorf("--kafka-sasl %s takes no --kafka-user or --kafka-password", k.SASL)
	case k.SASL == saslOAuth:
		return k.OAuth.mechanism()
	case k.SASL == saslIAM:
		return login.NewIAM(k.AWSRegion, k.Brokers), nil
	case (k.SASL == "") != (k.User == "") || (k.SASL == "") != (password == ""):
		return nil, errors.New("--kafka-sasl, --kafka-user and --kafka-password (or --kafka-password-file) go together")
	case k.SASL == "plain":
		return plain.Mechanism{Username: k.User, Password: password}, nil
	case k.SASL == "scram-sha-256":
		return scramMechanism(scram.SHA256, k.User, password)
	case k.SASL == "scram-sha-512":
		return scramMechanism(scram.SHA512, k.User, password)
	}
	return nil, nil
}

func scramMechanism(algorithm scram.Algorithm, user, password string) (sasl.Mechanism, error) {
	m, err := scram.Mechanism(algorithm, user, password)
	if err != nil { // The error itself is not passed on, since it quotes the password.
		return nil, errors.New("--kafka-user or --kafka-password has a character that SCRAM forbids")
	}
	return m, nil
}

func (o OAuth) given() bool {
	return o.TokenURL+o.CAFile+o.ClientID+o.ClientSecret.Reveal()+o.Audience != "" || len(o.Scopes)+len(o.Extensions) > 0
}

func (o OAuth) mechanism() (sasl.Mechanism, error) {
	if o.TokenURL == "" || o.ClientID == "" || o.ClientSecret.Reveal() == "" {
		return nil, errors.New("--kafka-sasl oauthbearer needs --kafka-oauth-token-url, --kafka-oauth-client-id and --kafka-oauth-client-secret (or its -file)")
	}
	secure, err := TLS{CAFile: o.CAFile}.config("kafka-oauth")
	if err != nil {
		return nil, err
	}
	extensions := map[string]string{}
	for _, extension := range o.Extensions {
		key, value, _ := strings.Cut(extension, "=")
		if _, repeated := extensions[key]; repeated {
			return nil, fmt.Errorf("--kafka-oauth-extension gives %s twice", key)
		}
		extensions[key] = value
	}
	return login.NewOAuth(login.OAuthOptions{
		TokenURL: o.TokenURL, ClientID: o.ClientID, ClientSecret: o.ClientSecret.Reveal(),
		Scopes: o.Scopes, Audience: o.Audience, TLS: secure, Extensions: extensions,
	}), nil
}
