//go:build unix

package integration

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl/plain"
)

const password = "correct-horse"

// certificate is self-signed, and is used by both the server and the client.
type certificate struct {
	config        *tls.Config
	cert, keyFile string
}

func newCertificate(t *testing.T) certificate {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key))})
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))})
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certPEM)
	return certificate{
		&tls.Config{Certificates: []tls.Certificate{must(tls.X509KeyPair(certPEM, keyPEM))}, RootCAs: pool, ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert},
		writeFile(t, "cert.pem", string(certPEM)), writeFile(t, "key.pem", string(keyPEM)),
	}
}

func (c certificate) flags(peer string) []string {
	return []string{"--" + peer + "-tls-ca", c.cert, "--" + peer + "-tls-cert", c.cert, "--" + peer + "-tls-key", c.keyFile}
}

// checkNoSecret stops a process, and checks that the password is not in its status, log or snapshots.
func (r *rig) checkNoSecret(p *process) {
	_, shown := p.get("/v1/status")
	p.stop()
	for _, path := range must(filepath.Glob(filepath.Join(r.dir, "*.snap"))) {
		shown += string(must(os.ReadFile(path)))
	}
	if strings.Contains(shown+p.log.String(), password) {
		r.t.Error("the password has leaked")
	}
}

func TestKafkaTLS(t *testing.T) {
	c := newCertificate(t)
	r := newRig(t, kfake.TLS(c.config))
	r.producer = r.client(kgo.DialTLSConfig(c.config))
	r.produce(30)
	for want, flags := range map[string][]string{"wants TLS": nil, "unknown authority": {"--kafka-tls"}, "certificate": {"--kafka-tls-ca", c.cert}} {
		p := r.run(flags...)
		p.awaitProblem(want)
		p.stop()
	}
	r.run(c.flags("kafka")...).settled(30)
}

func TestKafkaSASL(t *testing.T) {
	r := newRig(t, kfake.EnableSASL(), kfake.Superuser("PLAIN", "plain", password),
		kfake.Superuser("SCRAM-SHA-256", "scram-sha-256", password), kfake.Superuser("SCRAM-SHA-512", "scram-sha-512", password))
	r.producer = r.client(kgo.SASL(plain.Auth{User: "plain", Pass: password}.AsMechanism()))
	for _, mechanism := range []string{"plain", "scram-sha-256", "scram-sha-512"} {
		r.produce(30)
		p := r.run("--kafka-sasl", mechanism, "--kafka-user", mechanism, "--kafka-password", password+"-not")
		p.awaitProblem("SASL")
		r.checkNoSecret(p)
		p = r.run("--kafka-sasl", mechanism, "--kafka-user", mechanism, "--kafka-password-file", writeFile(t, "password", password+"\n"))
		p.settled(r.sent)
		r.checkNoSecret(p)
	}
}

// withOperator returns the options of a server that trusts an operator, and the credentials file of one of its users.
func withOperator(t *testing.T) (*server.Options, string) {
	operator, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	resolver := &server.MemAccResolver{}
	check(t, resolver.Store(must(account.PublicKey()), must(jwt.NewAccountClaims(must(account.PublicKey())).Encode(operator))))
	creds := must(jwt.FormatUserConfig(must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account)), must(user.Seed())))
	return &server.Options{TrustedKeys: []string{must(operator.PublicKey())}, AccountResolver: resolver}, writeFile(t, "user.creds", string(creds))
}

func TestNATSCredentials(t *testing.T) {
	r := newRig(t)
	r.produce(300)
	c, user, secret := newCertificate(t), must(nkeys.CreateUser()), writeFile(t, "secret", password)
	trusting, creds := withOperator(t)
	for name, way := range map[string]struct {
		server *server.Options
		flags  []string
	}{
		"creds":    {trusting, []string{"--nats-creds", creds}},
		"nkey":     {&server.Options{Nkeys: []*server.NkeyUser{{Nkey: must(user.PublicKey())}}}, []string{"--nats-nkey", writeFile(t, "seed", string(must(user.Seed())))}},
		"token":    {&server.Options{Authorization: password}, []string{"--nats-token-file", secret}},
		"password": {&server.Options{Username: "u", Password: password, JetStream: true}, []string{"--nats-user", "u", "--nats-password-file", secret}},
		"url":      {&server.Options{Username: "u", Password: password}, nil},
		"tls":      {&server.Options{TLSConfig: c.config, TLSVerify: true, TLSTimeout: 30}, c.flags("nats")},
	} {
		t.Log("connecting with", name)
		r.nats = startNATS(t, way.server)
		p := r.run()
		p.awaitProblem("NATS: server " + r.nats.url())
		p.stop()
		if name == "url" {
			way.flags = []string{"--nats-url", strings.Replace(r.nats.url(), "//", "//u:"+password+"@", 1)}
		}
		p = r.run(way.flags...)
		p.published()
		r.checkNoSecret(p)
	}
}
