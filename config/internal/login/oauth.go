package login

import (
	"context"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	franzsasl "github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/oauth"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// OAuthOptions describes an OAuth 2.0 client that uses the client credentials grant.
type OAuthOptions struct {
	TokenURL, ClientID, ClientSecret string
	Scopes                           []string
	Audience                         string
	TLS                              *tls.Config       // for the token endpoint; nil for the defaults
	Extensions                       map[string]string // sent to the broker beside the token
}

// OAuth is the OAUTHBEARER mechanism of RFC 7628.
type OAuth struct {
	cache[string]
	extensions map[string]string
}

// NewOAuth returns a mechanism that has no token yet.
func NewOAuth(o OAuthOptions) *OAuth {
	return &OAuth{cache: cache[string]{issuer: "OAuth token endpoint " + o.TokenURL, fetch: tokenFetcher(o)}, extensions: o.Extensions}
}

// Name returns the mechanism's name in Kafka's handshake.
func (*OAuth) Name() string { return "OAUTHBEARER" }

// Start begins a login with the current token.
func (m *OAuth) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	token, err := m.get(ctx)
	if err != nil {
		return nil, nil, err
	}
	session, first, err := oauth.Auth{Token: token, Extensions: m.extensions}.AsMechanism().Authenticate(ctx, "")
	return oauthSession{session, m}, first, err
}

// oauthSession adapts franz-go's session to kafka-go's interface, which the exported options use.
type oauthSession struct {
	franzsasl.Session
	mechanism *OAuth
}

func (s oauthSession) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	done, response, err = s.Challenge(challenge)
	if err != nil {
		err = s.mechanism.Refused(err)
	}
	return done, response, err
}

// tokenFetcher returns the function that asks the endpoint for a token.
func tokenFetcher(o OAuthOptions) func(context.Context) (credential[string], error) {
	grant := &clientcredentials.Config{TokenURL: o.TokenURL, ClientID: o.ClientID, ClientSecret: o.ClientSecret, Scopes: o.Scopes}
	if o.Audience != "" {
		grant.EndpointParams = url.Values{"audience": {o.Audience}}
	}
	client := &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: o.TLS, DisableKeepAlives: true},
		// Following a redirect could send the secret to another server.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	basic := base64.StdEncoding.EncodeToString([]byte(url.QueryEscape(o.ClientID) + ":" + url.QueryEscape(o.ClientSecret)))
	return func(ctx context.Context) (credential[string], error) {
		token, err := grant.Token(context.WithValue(ctx, oauth2.HTTPClient, client))
		if err != nil {
			return credential[string]{}, errors.New(hide(describeTokenError(err), basic, o.ClientSecret))
		}
		if strings.ContainsFunc(token.AccessToken, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return credential[string]{}, errors.New("its token has a character that a bearer token may not have")
		}
		if token.Expiry.IsZero() {
			token.Expiry = jwtExpiry(token.AccessToken)
		}
		return credential[string]{value: token.AccessToken, secrets: []string{token.AccessToken}, expires: token.Expiry}, nil
	}
}

// describeTokenError says why a request for a token failed. Of a response's body it
// quotes only the error fields of RFC 6749, since the rest may hold a token.
func describeTokenError(err error) string {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err.Error()
	}
	refusal, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return "its answer is not a token (" + strings.TrimPrefix(err.Error(), "oauth2: ") + ")"
	}
	text := fmt.Sprintf("it answered %d %s", refusal.Response.StatusCode, http.StatusText(refusal.Response.StatusCode))
	for _, field := range []string{refusal.ErrorCode, refusal.ErrorDescription} {
		if field != "" {
			text += ": " + field
		}
	}
	return text
}

// jwtExpiry returns a JWT's exp claim, or zero if the token has none. Verifying it is the broker's job.
func jwtExpiry(token string) time.Time {
	_, rest, _ := strings.Cut(token, ".")
	payload, _, _ := strings.Cut(rest, ".")
	var claims struct{ Exp float64 }
	data, err := base64.RawURLEncoding.DecodeString(payload)
	if err != nil || json.Unmarshal(data, &claims) != nil || claims.Exp <= 0 || claims.Exp > math.MaxUint32 {
		return time.Time{}
	}
	return time.Unix(int64(claims.Exp), 0)
}
