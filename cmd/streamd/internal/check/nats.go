package check

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/streamd/streamd/config"
	"github.com/streamd/streamd/ingest"
	"github.com/streamd/streamd/internal/daemon/publish"
)

// tryNATS tries each server of --nats-url apart.
func tryNATS(ctx context.Context, c *config.Config, timeout time.Duration) []ingest.Finding {
	if c.NATS.URL == "" {
		return []ingest.Finding{{Subject: "NATS", Note: "there is no --nats-url, so run will embed a server"}}
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	urls := strings.Split(c.NATS.URL, ",")
	findings := make([]ingest.Finding, len(urls))
	var wg sync.WaitGroup
	for i, url := range urls {
		one := c.NATS
		one.URL = strings.TrimSpace(url)
		wg.Go(func() {
			note, err := tryServer(ctx, one, c.Cluster)
			findings[i] = ingest.Finding{Subject: "NATS server " + one.Address(), Note: note, Err: err}
		})
	}
	wg.Wait()
	return findings
}

func tryServer(ctx context.Context, n config.NATS, clustered bool) (note string, err error) {
	options, err := n.Options()
	if err != nil {
		return "", err
	}
	hasJetStream, err := publish.Try(ctx, n.URL, n.Address(), options, publish.Options{JetStream: n.JetStream, Placement: publish.Placement{Domain: n.Domain}})
	switch {
	case errors.Is(err, nats.ErrAuthorization):
		return "", fmt.Errorf("%w (check --nats-creds, --nats-nkey, --nats-user or --nats-token)", err)
	case errors.Is(err, nats.ErrNoServers):
		return "", errors.New("nothing accepts a connection there (check --nats-url, and that the server is running)")
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return "", fmt.Errorf("%w (check the host's name, and --nats-tls-ca)", err)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return "", errors.New("no answer in time (check --nats-url, and the firewall)")
	case err != nil:
		return "", err
	case hasJetStream:
		return "with JetStream", nil
	case clustered:
		return "", errors.New("--cluster needs JetStream, and this server or account has none")
	}
	return "without JetStream, so a subscriber gets only what is sent while it listens", nil
}
