package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	kafkasasl "github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"
	"github.com/twmb/franz-go/pkg/sasl"
)

// clientID is the name by which brokers know this program.
const clientID = "streamd"

const (
	// dialTimeout and requestTimeout limit the wait for a broker. Shorter ones notice
	// a dead broker sooner, and give up on a slow one more often.
	dialTimeout    = 3 * time.Second
	requestTimeout = 10 * time.Second
	// fetchTimeout is how long a fetch may take, beyond the broker's own wait. It is
	// longer than requestTimeout because a response can be large, at the price of
	// noticing a silent broker later.
	fetchTimeout = 3 * requestTimeout
	// requestRetries is how many other brokers are tried for a request that any of them
	// can answer. More hide more dead brokers, and report an outage later.
	requestRetries = 3
	// The wait after a failure doubles from minBackoff to maxBackoff. Shorter waits
	// recover sooner, and put more load on a broker that is in trouble.
	minBackoff = 100 * time.Millisecond
	maxBackoff = 2 * time.Second
	// maxResponseBytes is the size above which a response is refused. A higher limit
	// admits a larger record batch, and lets one response take more memory.
	maxResponseBytes = 256 << 20
)

// anyBroker stands for whichever broker answers: a seed, or one that the metadata has named.
const anyBroker = -1

// client holds the connections to a Kafka cluster, and renews their SASL sessions
// before they expire. It is safe for concurrent use.
type client struct {
	kgo      *kgo.Client // This is nil if the options are invalid.
	invalid  error
	options  Options
	answered atomic.Bool // A broker has answered, so the TLS and SASL settings have been right.
}

func newClient(o Options, more ...kgo.Opt) *client {
	versions := kversion.V3_0_0() // Later versions of the requests name topics by id.
	// Some brokers, such as librdkafka's mock, garble their refusal of a later handshake.
	versions.SetMaxKeyVersion(kmsg.ApiVersions.Int16(), 0)
	options := append([]kgo.Opt{
		kgo.SeedBrokers(o.Brokers...), kgo.ClientID(clientID), kgo.DisableClientMetrics(), kgo.MaxVersions(versions),
		kgo.DialTimeout(dialTimeout), kgo.RequestTimeoutOverhead(fetchTimeout), kgo.BrokerMaxReadBytes(maxResponseBytes),
		kgo.RequestRetries(requestRetries), kgo.RetryBackoffFn(func(int) time.Duration { return minBackoff }),
	}, more...)
	if o.TLS != nil {
		options = append(options, kgo.DialTLSConfig(o.TLS))
	}
	if o.SASL != nil {
		options = append(options, kgo.SASL(mechanism{o.SASL}))
	}
	c := &client{options: o}
	c.kgo, c.invalid = kgo.NewClient(options...)
	return c
}

func (c *client) close() {
	if c.kgo != nil {
		c.kgo.Close()
	}
}

// ask sends a request to one broker, or to anyBroker, and waits for the response.
func ask[R kmsg.Response](ctx context.Context, c *client, broker int32, request kmsg.Request, timeout time.Duration) (response R, err error) {
	if c.invalid != nil {
		return response, c.invalid
	}
	var to kmsg.Requestor = c.kgo
	if broker != anyBroker {
		to = c.kgo.Broker(int(broker))
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	answer, err := to.Request(ctx, request)
	if errors.Is(err, context.DeadlineExceeded) {
		return response, fmt.Errorf("no answer to %s in %v: %w", kmsg.NameForKey(request.Key()), timeout, err)
	}
	if err != nil {
		return response, c.noteRefusal(err)
	}
	c.answered.Store(true)
	return answer.(R), nil
}

// refusable is a SASL mechanism that wants to know when a broker refuses it.
type refusable interface {
	// Refused returns the refusal without any credential that the broker has quoted.
	Refused(error) error
}

// noteRefusal passes a refused login through the mechanism. It returns any other error as it is.
func (c *client) noteRefusal(err error) error {
	if m, ok := c.options.SASL.(refusable); ok && errors.Is(err, kerr.SaslAuthenticationFailed) {
		return m.Refused(err)
	}
	return err
}

// explain adds the broker's address to an error, and the likely cause if the error does not give it.
func (c *client) explain(address string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("broker %s: %w%s", address, err, c.hint(err))
}

// hint returns the likely cause of an error, in brackets, or "" if the error gives it.
func (c *client) hint(err error) (hint string) {
	switch hungUp := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || strings.Contains(err.Error(), "connection reset"); {
	case !hungUp:
	case c.answered.Load():
		hint = " (the broker hung up: it is restarting, or its security settings have changed)"
	case c.options.SASL != nil:
		hint = " (the broker hung up: it is restarting, or refuses the SASL credentials or mechanism)"
	case c.options.TLS == nil:
		hint = " (the broker hung up: it is restarting, or wants TLS or SASL)"
	default:
		hint = " (the broker hung up: it is restarting, does not speak TLS, or wants SASL or a client certificate)"
	}
	return hint
}

// codeError returns the error for a response's code, or nil for none. For a
// refused topic or group, it names the ACL that a consumer needs.
func codeError(code int16) error {
	switch code {
	case kerr.TopicAuthorizationFailed.Code:
		return fmt.Errorf("%w (give the Kafka user the Read ACL on the topic)", kerr.TopicAuthorizationFailed)
	case kerr.GroupAuthorizationFailed.Code:
		return fmt.Errorf("%w (give the Kafka user the Read ACL on the group)", kerr.GroupAuthorizationFailed)
	}
	return kerr.ErrorForCode(code)
}

// sleep waits for a time, and reports whether the context is still alive.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// mechanism adapts a SASL mechanism of kafka-go, which is what the options hold, to franz-go.
type mechanism struct{ kafkasasl.Mechanism }

func (m mechanism) Authenticate(ctx context.Context, address string) (sasl.Session, []byte, error) {
	host, digits, err := net.SplitHostPort(address)
	if err != nil {
		return nil, nil, err
	}
	port, err := strconv.Atoi(digits)
	if err != nil {
		return nil, nil, err
	}
	ctx = kafkasasl.WithMetadata(ctx, &kafkasasl.Metadata{Host: host, Port: port})
	steps, first, err := m.Start(ctx)
	return saslSession{ctx, steps}, first, err
}

type saslSession struct {
	ctx   context.Context
	steps kafkasasl.StateMachine
}

func (s saslSession) Challenge(challenge []byte) (done bool, response []byte, err error) {
	done, response, err = s.steps.Next(s.ctx, challenge)
	if done {
		response = nil // kafka-go sends nothing after the last step, and franz-go would.
	}
	return done, response, err
}
