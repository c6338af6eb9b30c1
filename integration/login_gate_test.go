//go:build unix

package integration

import (
	"cmp"
	"crypto/tls"
	bin "encoding/binary"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// loginGrace is how long a gate still honours an expired credential, which leaves room for a busy machine.
const loginGrace = 3 * time.Second

// loginGate stands in front of kfake, and adds a SASL mechanism that kfake lacks. Like
// Kafka, it ends a connection that is used without a login or after its credential has
// expired, and refuses a second login under another principal. Only streamd must log in.
type loginGate struct {
	mechanism string
	tls       *tls.Config
	// verify checks a login's first message.
	verify func(message string) (principal string, expires time.Time, err error)

	renewals atomic.Int64 // logins on a connection that already had one
	faults   atomic.Int64 // refused logins, and connections that were ended
}

func (g *loginGate) listen(network, address string) (net.Listener, error) {
	l, err := net.Listen(network, address)
	if g.tls != nil {
		l = tls.NewListener(l, g.tls)
	}
	return gateListener{l, g}, err
}

type gateListener struct {
	net.Listener
	gate *loginGate
}

func (l gateListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return &gateConn{Conn: conn, gate: l.gate}, err
}

type gateConn struct {
	net.Conn
	gate      *loginGate
	unread    []byte
	principal string
	expires   time.Time
	refusal   error // of an OAUTHBEARER login, which the client has yet to acknowledge
}

// readRequest returns a whole request, with its length in front.
func readRequest(r io.Reader) ([]byte, error) {
	size := make([]byte, 4)
	if _, err := io.ReadFull(r, size); err != nil {
		return nil, err
	}
	request := make([]byte, len(size)+int(bin.BigEndian.Uint32(size)))
	copy(request, size)
	_, err := io.ReadFull(r, request[len(size):])
	return request, err
}

// Read answers the SASL requests, and hands on the others.
func (c *gateConn) Read(b []byte) (int, error) {
	for len(c.unread) == 0 {
		request, err := readRequest(c.Conn)
		if err != nil {
			return 0, err
		}
		r := kbin.Reader{Src: request[4:]}
		key, version, correlation, client := kmsg.Key(r.Int16()), r.Int16(), r.Int32(), r.NullableString()
		switch {
		case key == kmsg.SASLHandshake || key == kmsg.SASLAuthenticate:
			err = c.answer(key.Request(), version, correlation, r)
		case key == kmsg.ApiVersions || *client != "streamd" || time.Since(c.expires) < loginGrace:
			c.unread = request
		default:
			c.gate.faults.Add(1)
			err = cmp.Or(c.Close(), io.EOF)
		}
		if err != nil {
			return 0, err
		}
	}
	n := copy(b, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

func (c *gateConn) answer(request kmsg.Request, version int16, correlation int32, r kbin.Reader) error {
	request.SetVersion(version)
	frame := kbin.AppendInt32(make([]byte, 4), correlation)
	if request.IsFlexible() {
		kmsg.SkipTags(&r)
		frame = append(frame, 0)
	}
	if err := request.ReadFrom(r.Src); err != nil {
		return err
	}
	response := request.ResponseKind()
	switch request := request.(type) {
	case *kmsg.SASLHandshakeRequest:
		if request.Mechanism != c.gate.mechanism {
			response.(*kmsg.SASLHandshakeResponse).ErrorCode = kerr.UnsupportedSaslMechanism.Code
		}
	case *kmsg.SASLAuthenticateRequest:
		c.authenticate(string(request.SASLAuthBytes), response.(*kmsg.SASLAuthenticateResponse))
	}
	frame = response.AppendTo(frame)
	bin.BigEndian.PutUint32(frame, uint32(len(frame)-4))
	_, err := c.Write(frame)
	return err
}

func (c *gateConn) authenticate(message string, response *kmsg.SASLAuthenticateResponse) {
	if c.refusal == nil {
		principal, expires, err := c.gate.verify(message)
		switch {
		case err != nil:
		case time.Since(expires) >= loginGrace:
			err = errors.New("expired")
		case c.principal != "" && c.principal != principal:
			err = errors.New("the principal has changed")
		default:
			if c.principal != "" {
				c.gate.renewals.Add(1)
			}
			c.principal, c.expires = principal, expires
			response.SessionLifetimeMillis = max(1, time.Until(expires).Milliseconds())
			return
		}
		c.gate.faults.Add(1)
		c.refusal = err
		if c.gate.mechanism == "OAUTHBEARER" { // RFC 7628 sends the failure as a challenge first.
			response.SASLAuthBytes = []byte(`{"status":"invalid_token"}`)
			return
		}
	}
	response.ErrorCode, response.ErrorMessage = kerr.SaslAuthenticationFailed.Code, new(c.refusal.Error())
}
