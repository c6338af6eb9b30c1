package login

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"time"
	"unicode"
)

const (
	// renewalShare is the part of a credential's life after which it is renewed. A smaller
	// share outlasts a longer outage of the issuer, and asks it more often.
	renewalShare = 0.75
	// undatedRenewal is when a credential that states no expiry is fetched again.
	undatedRenewal = 5 * time.Minute
	// refusedRenewal is the age at which a credential is replaced once a broker has refused
	// it. A lower age replaces a revoked one sooner, and asks in vain more often while the
	// fault is elsewhere.
	refusedRenewal = 30 * time.Second
	// fetchTimeout limits one attempt to get a credential.
	fetchTimeout = 30 * time.Second
	// loginWait is how long logins wait for that attempt. It is well below the timeout of
	// a Kafka request, so that the error names the issuer and not the broker.
	loginWait = 4 * time.Second
	// The wait after a failed attempt doubles from minBackoff to maxBackoff. Shorter waits
	// recover sooner, and are more likely to meet the issuer's rate limit.
	minBackoff = time.Second
	maxBackoff = 16 * time.Second
	// shownRunes limits the length of an error, which may quote a server.
	shownRunes = 600
)

// credential is what an issuer hands out.
type credential[T any] struct {
	value   T
	secrets []string  // These are the parts of the value that no error may show.
	expires time.Time // This is zero if the issuer did not say.
}

// cache holds one credential for all connections, and replaces it before it expires.
// It is safe for concurrent use.
type cache[T any] struct {
	issuer string // This begins every error.
	fetch  func(context.Context) (credential[T], error)

	mu                sync.Mutex
	current, previous credential[T]
	fetched           time.Time     // when current came; zero before the first
	next              time.Time     // when to fetch again
	pending           chan struct{} // closed when the running attempt ends; nil if none runs
	started           time.Time     // of the running attempt
	err               error         // of the last attempt
	backoff           time.Duration
}

// Renew starts to fetch a new credential if one is due, without waiting for it. It returns
// the failure of the last attempt, even while the old credential is still valid.
func (c *cache[T]) Renew() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.startIfDue()
	return c.failure()
}

// startIfDue starts an attempt, unless one is running or it is too early. The lock must be held.
func (c *cache[T]) startIfDue() {
	if c.pending == nil && !time.Now().Before(c.next) {
		c.pending, c.started = make(chan struct{}), time.Now()
		go c.attempt()
	}
}

// failure returns the last attempt's error, or says that the running one is slow. The lock must be held.
func (c *cache[T]) failure() error {
	if c.err == nil && c.pending != nil && time.Since(c.started) >= loginWait {
		return fmt.Errorf("%s: no answer in %v", c.issuer, loginWait)
	}
	return c.err
}

func (c *cache[T]) attempt() {
	ctx, cancel := context.WithTimeout(context.Background(), fetchTimeout)
	defer cancel()
	fresh, err := c.fetch(ctx)
	now := time.Now()
	if err == nil && fresh.expired(now) {
		err = fmt.Errorf("what it issued expired at %s; check this machine's clock", fresh.expires.UTC().Format(time.RFC3339))
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.pending)
	c.pending = nil
	if err != nil {
		// The cause is not wrapped, or its timeout or EOF would be taken for the broker's.
		c.err = fmt.Errorf("%s: %s", c.issuer, c.printable(err))
		c.backoff = min(max(2*c.backoff, minBackoff), maxBackoff)
		c.next = now.Add(c.backoff)
		return
	}
	c.previous, c.current, c.fetched, c.err, c.backoff = c.current, fresh, now, nil, 0
	c.next = now.Add(undatedRenewal)
	if !fresh.expires.IsZero() {
		c.next = now.Add(max(time.Duration(renewalShare*float64(fresh.expires.Sub(now))), minBackoff))
	}
}

func (c credential[T]) expired(now time.Time) bool {
	return !c.expires.IsZero() && !now.Before(c.expires)
}

// get returns a valid credential. It waits for the issuer only if there is none.
func (c *cache[T]) get(ctx context.Context) (none T, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.startIfDue()
	if done := c.pending; done != nil && !c.valid() {
		timeout := time.After(loginWait - time.Since(c.started))
		c.mu.Unlock()
		select {
		case <-done:
		case <-timeout:
		case <-ctx.Done():
		}
		c.mu.Lock()
	}
	if c.valid() {
		return c.current.value, nil
	}
	return none, cmp.Or(ctx.Err(), c.failure(), fmt.Errorf("%s: what it issued expired at once", c.issuer))
}

// valid reports whether there is a credential to log in with. The lock must be held.
func (c *cache[T]) valid() bool { return !c.fetched.IsZero() && !c.current.expired(time.Now()) }

// Refused takes a broker's refusal of a login, and returns it without any credential that
// it quotes. It also brings the renewal forward, since the credential may have been revoked.
func (c *cache[T]) Refused(err error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if soon := c.fetched.Add(refusedRenewal); c.err == nil && soon.Before(c.next) {
		c.next = soon
	}
	return errors.New(c.printable(err))
}

// printable returns an error's text on one short line, without the credentials. The lock must be held.
func (c *cache[T]) printable(err error) string {
	text := hide(hide(err.Error(), c.current.secrets...), c.previous.secrets...)
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) || r == ' ' })
	return fmt.Sprintf("%.*s", shownRunes, strings.Join(words, " "))
}

// hide replaces the secrets in a text, as they are and as a URL or form would carry them.
func hide(text string, secrets ...string) string {
	for _, secret := range secrets {
		if secret != "" {
			text = strings.NewReplacer(secret, "(hidden)", url.QueryEscape(secret), "(hidden)").Replace(text)
		}
	}
	return text
}
