package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/streamd/streamd/ingest"
)

// TLS holds a client's TLS settings.
type TLS struct {
	Enabled                   bool
	CAFile, CertFile, KeyFile string
}

// config reads the certificates and returns the configuration, or nil if TLS is off.
// The peer, such as "kafka" or "nats", names the settings in errors.
func (t TLS) config(peer string) (*tls.Config, error) {
	if t == (TLS{}) {
		return nil, nil
	}
	c := &tls.Config{MinVersion: tls.VersionTLS12}
	if t.CAFile != "" {
		pem, err := readSmallFile(t.CAFile)
		if err != nil {
			return nil, fmt.Errorf("--%s-tls-ca: %w", peer, err)
		}
		c.RootCAs = x509.NewCertPool()
		if !c.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--%s-tls-ca: %s holds no PEM certificate", peer, t.CAFile)
		}
	}
	if (t.CertFile == "") != (t.KeyFile == "") {
		return nil, fmt.Errorf("--%s-tls-cert and --%[1]s-tls-key go together", peer)
	}
	if t.CertFile != "" {
		// The files are read for each connection, so a renewed certificate needs no restart.
		c.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			pair, err := tls.LoadX509KeyPair(t.CertFile, t.KeyFile)
			if err != nil {
				return nil, fmt.Errorf("--%s-tls-cert and --%[1]s-tls-key: %w", peer, err)
			}
			return &pair, nil
		}
		if _, err := c.GetClientCertificate(nil); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// Options returns the settings in the form that ingest.NewKafka takes.
func (k Kafka) Options() (o ingest.KafkaOptions, err error) {
	o = ingest.KafkaOptions{Brokers: k.Brokers, Topics: k.Topics, StartLatest: k.Start == "latest", StopAtGap: k.OnGap == "stop"}
	o.StartAt, err = parseStart(k.Start)
	if err != nil {
		return o, fmt.Errorf("--kafka-start is %q: %w", k.Start, err)
	}
	k.TLS.Enabled = k.TLS.Enabled || k.SASL == saslIAM // MSK offers IAM only over TLS.
	o.Registry, err = k.Registry.options()
	if err != nil {
		return o, err
	}
	o.TLS, err = k.TLS.config("kafka")
	if err != nil {
		return o, err
	}
	o.SASL, err = k.mechanism()
	return o, err
}

// Options returns the credentials and the TLS settings in the form that nats.Connect takes.
func (n NATS) Options() ([]nats.Option, error) {
	var options []nats.Option
	if n.CredsFile != "" {
		creds, err := readSmallFile(n.CredsFile)
		if err != nil {
			return nil, fmt.Errorf("--nats-creds: %w", err)
		}
		if _, err := nkeys.ParseDecoratedUserNKey(creds); err != nil {
			return nil, fmt.Errorf("--nats-creds: %s: %w", n.CredsFile, err)
		}
		options = append(options, nats.UserCredentials(n.CredsFile))
	}
	if n.NKeyFile != "" {
		option, err := nats.NkeyOptionFromSeed(n.NKeyFile)
		if err != nil {
			return nil, fmt.Errorf("--nats-nkey: %w", err)
		}
		options = append(options, option)
	}
	if (n.User == "") != (n.Password.Reveal() == "") {
		return nil, errors.New("--nats-user and --nats-password (or --nats-password-file) go together")
	}
	if n.User != "" {
		options = append(options, nats.UserInfo(n.User, n.Password.Reveal()))
	}
	if token := n.Token.Reveal(); token != "" {
		options = append(options, nats.Token(token))
	}
	if len(options) > 1 {
		return nil, errors.New("set only one of --nats-creds, --nats-nkey, --nats-user and --nats-token")
	}
	secure, err := n.TLS.config("nats")
	if secure != nil {
		options = append(options, nats.Secure(secure))
	}
	if len(options) > 0 && n.URL == "" {
		return nil, errors.New("NATS credentials or TLS are set, but --nats-url is not, and the embedded server uses neither")
	}
	return options, err
}

// Address returns the URL without its credentials.
func (n NATS) Address() string { return hideUserInfo(n.URL) }
