//go:build unix

package integration

import (
	"cmp"
	bin "encoding/binary"
	"io"
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/sasl/plain"
)

// documentedACLs returns the ACLs that the manual's commands grant.
func documentedACLs() (acls []kfake.ACL) {
	manual := string(must(os.ReadFile("../docs/permissions.md")))
	for _, grant := range regexp.MustCompile(`--operation (\w+) --(topic|group) (\S+)`).FindAllStringSubmatch(manual, -1) {
		acls = append(acls, kfake.ACL{
			Operation: must(kmsg.ParseACLOperation(grant[1])), Resource: must(kmsg.ParseACLResourceType(grant[2])), Name: grant[3],
			Pattern: kmsg.ACLResourcePatternTypeLiteral, Allow: true,
		})
	}
	return acls
}

// newSASLRig returns a rig whose producer is a superuser.
func newSASLRig(t *testing.T, options ...kfake.Opt) *rig {
	r := newRig(t, append(options, kfake.EnableSASL(), kfake.Superuser("PLAIN", "admin", password))...)
	r.producer = r.client(kgo.SASL(plain.Auth{User: "admin", Pass: password}.AsMechanism()))
	return r
}

func TestTheLeastKafkaACLs(t *testing.T) {
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		t.Parallel()
		for missing, problem := range map[string]string{
			"nothing": "", topic: "the Read ACL on the topic", "streamd": "the Read ACL on the group", "rejected": "the Write ACL on the topic",
		} {
			t.Run("without "+missing, func(t *testing.T) {
				acls := slices.DeleteFunc(documentedACLs(), func(acl kfake.ACL) bool { return acl.Name == missing })
				r := newSASLRig(t, kfake.EnableACLs(), kfake.User("PLAIN", "streamd", password, acls...), kfake.SeedTopics(1, "rejected"))
				r.produce(90)
				r.send(kgo.StringRecord("{oops"))
				p := r.run(slices.Concat(mode, []string{
					"--kafka-sasl", "plain", "--kafka-user", "streamd", "--kafka-password", password, "--kafka-dead-letter-topic", "rejected",
				})...)
				if problem != "" {
					p.awaitProblem(problem)
					return
				}
				p.settled(91)
				check(t, r.kafka.MoveTopicPartition(topic, 0, 0)) // A new epoch calls for the requests that look for a gap.
				r.produce(90)
				if s := p.settled(181); s.Kafka.DeadLetters == 0 {
					t.Errorf("the dead letter was not sent: %+v", s.Kafka)
				}
				eventually(t, "the commit", func() bool { return r.committedTotal() == 181 })
				p.awaitNoProblems()
			})
		}
	})
}

func TestSASLSessionsAreRenewed(t *testing.T) {
	r := newSASLRig(t, kfake.BrokerConfigs(map[string]string{"connections.max.reauth.ms": "2000"}), kfake.ListenFn(listenWithSessions))
	p := r.run("--kafka-sasl", "plain", "--kafka-user", "admin", "--kafka-password", password)
	p.awaitReady()
	for started := time.Now(); time.Since(started) < 2*sessionLife; {
		r.produce(3)
		p.settled(r.sent)
	}
	if log := p.log.String(); strings.Contains(log, "Kafka has a problem") {
		t.Error("an expiring session was reported as a problem")
	}
}

// sessionLife is how long after its authentication a connection is closed. It is longer
// than the lifetime that the broker announces, which leaves room for a busy machine.
const sessionLife = 4 * time.Second

// listenWithSessions ends a connection whose SASL session has expired, as Kafka does and kfake does not.
func listenWithSessions(network, address string) (net.Listener, error) {
	l, err := net.Listen(network, address)
	return sessionListener{l}, err
}

type sessionListener struct{ net.Listener }

func (l sessionListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return &sessionConn{Conn: conn}, err
}

type sessionConn struct {
	net.Conn
	unread  []byte
	expires time.Time
}

// Read takes in a whole request at a time, to see its kind.
func (c *sessionConn) Read(b []byte) (int, error) {
	if len(c.unread) == 0 {
		request, err := readRequest(c.Conn)
		if err != nil {
			return 0, err
		}
		c.unread = request
		if key := kmsg.Key(bin.BigEndian.Uint16(request[4:])); key == kmsg.SASLHandshake {
			c.expires = time.Now().Add(sessionLife)
		} else if !c.expires.IsZero() && time.Now().After(c.expires) {
			return 0, cmp.Or(c.Close(), io.EOF)
		}
	}
	n := copy(b, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}
