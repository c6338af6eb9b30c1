//go:build unix

package integration

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/streamd/streamd/internal/message"
)

// credentialLife is how long the tests' tokens and keys last.
const credentialLife = 3 * time.Second

// identityProvider is a token endpoint. Its tokens hold the password, so that checkNoSecret finds them too.
type identityProvider struct {
	*httptest.Server
	ca     string
	life   time.Duration
	issued atomic.Int64
	down   atomic.Bool
}

func newIdentityProvider(t *testing.T, life time.Duration) *identityProvider {
	idp := &identityProvider{life: life}
	idp.Server = httptest.NewTLSServer(idp)
	t.Cleanup(idp.Close)
	idp.ca = writeFile(t, "ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: idp.Certificate().Raw})))
	return idp
}

func (idp *identityProvider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	client, secret, inHeader := r.BasicAuth()
	if !inHeader {
		client, secret = r.PostFormValue("client_id"), r.PostFormValue("client_secret")
	}
	switch {
	case idp.down.Load():
		w.WriteHeader(http.StatusServiceUnavailable)
	case client != "reader" || secret != password:
		w.WriteHeader(http.StatusUnauthorized)
		fmt.Fprintf(w, `{"error": "invalid_client", "error_description": "%s is not the secret"}`, secret)
	case r.PostFormValue("grant_type") != "client_credentials" || r.PostFormValue("scope") != "kafka read" || r.PostFormValue("audience") != "brokers":
		w.WriteHeader(http.StatusBadRequest)
	default:
		idp.issued.Add(1)
		fmt.Fprintf(w, `{"access_token": "%s.%d", "token_type": "Bearer", "expires_in": %d}`, password, time.Now().Add(idp.life).UnixMilli(), idp.life/time.Second)
	}
}

func (idp *identityProvider) flags(more ...string) []string {
	return append([]string{
		"--kafka-sasl", "oauthbearer", "--kafka-oauth-token-url", idp.URL + "/token", "--kafka-oauth-tls-ca", idp.ca,
		"--kafka-oauth-client-id", "reader", "--kafka-oauth-client-secret", password, "--kafka-oauth-scope", "kafka,read",
		"--kafka-oauth-audience", "brokers", "--kafka-oauth-extension", "logicalCluster=lkc-1,identityPoolId=pool-2",
	}, more...)
}

// oauthLogin is the first message of RFC 7628, with a token and the extensions of an identityProvider.
var oauthLogin = regexp.MustCompile("^n,,\x01auth=Bearer " + password + `\.(\d+)` + "\x01identityPoolId=pool-2\x01logicalCluster=lkc-1\x01\x01$")

func newOAuthRig(t *testing.T) (*rig, *loginGate) {
	gate := &loginGate{mechanism: "OAUTHBEARER", verify: func(login string) (string, time.Time, error) {
		found := oauthLogin.FindStringSubmatch(login)
		if found == nil {
			return "", time.Time{}, fmt.Errorf("cannot accept %q", login)
		}
		var expires int64
		must(fmt.Sscan(found[1], &expires))
		return "reader", time.UnixMilli(expires), nil
	}}
	return newRig(t, kfake.ListenFn(gate.listen), kfake.SeedTopics(1, "rejected")), gate
}

// readAcrossExpiry checks that reading, commits and dead letters go on, with no
// interruption, until the first credential is of no more use.
func (r *rig) readAcrossExpiry(p *process, gate *loginGate) {
	r.t.Helper()
	p.awaitReady()
	for end, last := time.Now().Add(credentialLife+loginGrace), false; !last; {
		last = time.Now().After(end)
		r.produce(3)
		r.send(kgo.StringRecord("{oops"))
		p.settled(r.sent)
	}
	eventually(r.t, "the commit", func() bool { return r.committedTotal() == r.sent })
	if k := p.status().Kafka; k.DeadLetters < uint64(r.sent/4) || k.DeadLettersLost > 0 {
		r.t.Errorf("of %d dead letters: %+v", r.sent/4, k)
	}
	if gate.renewals.Load() == 0 || gate.faults.Load() > 0 {
		r.t.Errorf("%d sessions were renewed, and %d refused or ended", gate.renewals.Load(), gate.faults.Load())
	}
}

func TestOAuthAcrossATokensExpiry(t *testing.T) {
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r, gate := newOAuthRig(t)
		idp, started := newIdentityProvider(t, credentialLife), time.Now()
		p := r.run(slices.Concat(mode, idp.flags("--kafka-dead-letter-topic", "rejected", "--log-level", "debug"))...)
		r.readAcrossExpiry(p, gate)
		if n, most := idp.issued.Load(), 1+int64(time.Since(started)/(credentialLife/2)); n > most {
			t.Errorf("%d tokens were issued, and %d are enough if the connections share them", n, most)
		}
		r.checkNoSecret(p)
	})
}

func TestOAuthThroughAnOutageOfTheEndpoint(t *testing.T) {
	r, _ := newOAuthRig(t)
	idp := newIdentityProvider(t, time.Second)
	p := r.run(idp.flags()...)
	p.awaitReady()
	idp.down.Store(true)
	failure := "OAuth token endpoint " + idp.URL + "/token: it answered 503"
	p.awaitProblem("cannot be renewed: " + failure)
	p.await("reading to stop", func(s message.Status) bool { return !s.Ready && strings.Contains(s.Kafka.Error, failure) })
	r.produce(30)
	idp.down.Store(false)
	p.settled(30)
	p.awaitNoProblems()
	r.checkNoSecret(p)
}

func TestOAuthFailuresAreNamed(t *testing.T) {
	r, _ := newOAuthRig(t)
	idp := newIdentityProvider(t, time.Hour)
	for want, flags := range map[string][]string{
		"/token: it answered 401 Unauthorized: invalid_client: (hidden) is not the secret": {"--kafka-oauth-client-secret", password + "-not"},
		"/token: tls: failed to verify certificate":                                        {"--kafka-oauth-tls-ca", newCertificate(t).cert},
		`cannot accept "n,,\x01auth=Bearer (hidden)`:                                       {"--kafka-oauth-extension", "tenant=other"},
	} {
		p := r.run(idp.flags(flags...)...)
		p.awaitProblem(want)
		r.checkNoSecret(p)
		report := r.check(1, idp.flags(flags...)...)
		contains(t, report, want)
		if strings.Contains(report, password) {
			t.Errorf("the check shows a secret:\n%s", report)
		}
	}
	r.produce(3)
	r.check(0, idp.flags()...)
}
