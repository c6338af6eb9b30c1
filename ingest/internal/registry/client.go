package registry

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
)

const (
	// requestTimeout limits one request. A shorter one notices a silent server sooner, and gives up on a slow one more often.
	requestTimeout = 10 * time.Second
	// maxResponseBytes limits one answer. A higher limit admits larger schemas, and lets their parsers take more memory.
	maxResponseBytes = 2 << 20
)

// Options says how to reach a registry. Package ingest converts its
// RegistryOptions to this type, and documents the fields.
type Options struct {
	URLs           []string
	TLS            *tls.Config
	User, Password string
	Token          string
}

// These answers are final for the schema that was asked for. Any other error is an outage.
var (
	errNotFound = errors.New("the registry does not have it")
	errOversize = fmt.Errorf("it is larger than %d MiB", maxResponseBytes>>20)
)

// notFoundCodes tell a registry's own 404 from that of a proxy or of a wrong path.
var notFoundCodes = []int{sr.ErrSchemaNotFound.Code, sr.ErrSubjectNotFound.Code, sr.ErrVersionNotFound.Code}

// server is one of a registry's URLs.
type server struct {
	url     string
	client  *sr.Client
	invalid error // This is set in place of client if the options are invalid.
}

// newHTTPClient returns a client that follows no redirect, so the credentials go only to the URLs that were given.
func newHTTPClient(o Options) *http.Client {
	return &http.Client{
		Transport:     boundedTransport{&http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: o.TLS, IdleConnTimeout: time.Minute}},
		Timeout:       requestTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

func newServer(address string, o Options, client *http.Client) server {
	options := []sr.ClientOpt{sr.URLs(address), sr.HTTPClient(client), sr.UserAgent("streamd"), sr.BearerToken(o.Token)}
	if o.User != "" {
		options = append(options, sr.BasicAuth(o.User, o.Password))
	}
	s := server{url: address}
	if parsed, err := url.Parse(address); err == nil {
		parsed.User = nil
		s.url = parsed.String()
	}
	s.client, s.invalid = sr.NewClient(options...)
	return s
}

// get returns the body of the answer for a path.
func (s server) get(ctx context.Context, path string) (body []byte, err error) {
	if s.invalid != nil {
		return nil, s.invalid
	}
	if err := s.client.Do(ctx, http.MethodGet, path, nil, &body); err != nil {
		return nil, explain(err)
	}
	return body, nil
}

// explain gives the likely cause of a failed request. It never quotes the server's
// answer, in which a proxy may repeat the credentials.
func explain(err error) error {
	if refusal, ok := errors.AsType[*sr.ResponseError](err); ok {
		return explainStatus(refusal)
	}
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok && tooLarge.Limit == maxResponseBytes {
		return errOversize
	}
	failure, ok := errors.AsType[*url.Error](err)
	switch {
	case !ok:
		return err
	case failure.Timeout():
		return errors.New("it does not answer in time")
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return fmt.Errorf("%w (check the host's name, and --schema-registry-tls-ca)", failure.Err)
	case errors.Is(err, http.ErrSchemeMismatch):
		return errors.New("it does not speak TLS (begin its URL with http://)")
	case errors.Is(err, io.EOF):
		return errors.New("it hung up (it is restarting, or wants TLS or a client certificate)")
	}
	return failure.Err
}

func explainStatus(refusal *sr.ResponseError) error {
	var hint string
	switch status := refusal.StatusCode; {
	case status == http.StatusNotFound && slices.Contains(notFoundCodes, refusal.ErrorCode):
		return errNotFound
	case status == http.StatusUnauthorized:
		hint = " (it refuses the login: check --schema-registry-user and --schema-registry-password, or --schema-registry-token)"
	case status == http.StatusForbidden:
		return errForbidden
	case status == http.StatusNotFound:
		hint = " (this is not a registry's answer: check the URL's path)"
	case status == http.StatusBadRequest:
		hint = " (check whether its URL should begin with https://)"
	case status < http.StatusBadRequest:
		hint = " (redirects are not followed: give the URL that it leads to)"
	}
	return fmt.Errorf("it answers %d %s%s", refusal.StatusCode, http.StatusText(refusal.StatusCode), hint)
}

var (
	errForbidden   = errors.New("it answers 403 Forbidden (it refuses the login or the request: check the credentials, and let the user read the topics' subjects and those that they refer to)")
	errNotRegistry = errors.New("its answer is not a schema registry's (check the URL)")
)

// stored is a schema as a registry holds it.
type stored struct {
	Text       string               `json:"schema"`
	Format     string               `json:"schemaType"`
	References []sr.SchemaReference `json:"references"`
}

func (s server) getSchema(ctx context.Context, path string) (found stored, err error) {
	body, err := s.get(ctx, path)
	if err == nil && (json.Unmarshal(body, &found) != nil || found.Text == "") {
		err = errNotRegistry
	}
	return found, err
}

// ping asks for a schema that does not exist, which only a registry that accepts the login can say. One that
// grants rights by subject may refuse that. It is then asked for its types of schema, which belong to no subject.
func (s server) ping(ctx context.Context) error {
	_, err := s.getSchema(ctx, schemaPath(math.MaxInt32))
	if err == nil || errors.Is(err, errNotFound) {
		return nil
	}
	if errors.Is(err, errForbidden) {
		if body, err := s.get(ctx, "/schemas/types"); err == nil && json.Unmarshal(body, new([]string)) == nil {
			return nil
		}
	}
	return err
}

func schemaPath(id ID) string { return fmt.Sprint("/schemas/ids/", id) }

// boundedTransport limits the size of each answer.
type boundedTransport struct{ *http.Transport }

func (t boundedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.Transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode == http.StatusOK {
		response.Body = http.MaxBytesReader(nil, response.Body, maxResponseBytes)
	} else { // A long error page is cut short, so that it is not taken for a schema that is too large.
		response.Body = cutBody{io.LimitReader(response.Body, maxResponseBytes), response.Body}
	}
	return response, nil
}

type cutBody struct {
	io.Reader
	io.Closer
}
