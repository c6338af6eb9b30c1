package login

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// issuer hands out the credentials token-1, token-2 and so on, counting failed requests too.
type issuer struct {
	life     time.Duration // zero for no stated expiry
	requests atomic.Int64
	down     atomic.Bool
	silent   atomic.Bool
}

func (i *issuer) cache() *cache[string] {
	return &cache[string]{issuer: "the issuer", fetch: func(ctx context.Context) (c credential[string], err error) {
		c.value = fmt.Sprint("token-", i.requests.Add(1))
		c.secrets = []string{c.value}
		if i.life != 0 {
			c.expires = time.Now().Add(i.life)
		}
		if i.silent.Load() {
			<-ctx.Done()
		}
		if i.down.Load() {
			return c, io.EOF
		}
		return c, ctx.Err()
	}}
}

// pass lets time go by, and asks for renewals meanwhile as the daemon does.
func pass(c *cache[string], d time.Duration) (err error) {
	for range d / time.Second {
		time.Sleep(time.Second)
		_ = c.Renew() // The outcome is known only after the wait.
		synctest.Wait()
	}
	return c.Renew()
}

func expect(t *testing.T, c *cache[string], want string) {
	t.Helper()
	got, err := c.get(t.Context())
	if err != nil {
		got = err.Error()
	}
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRenewalComesBeforeExpiry(t *testing.T) {
	for life, renewal := range map[time.Duration]time.Duration{time.Hour: 45 * time.Minute, 0: undatedRenewal} {
		synctest.Test(t, func(t *testing.T) {
			c := (&issuer{life: life}).cache()
			var logins sync.WaitGroup
			for range 10 {
				logins.Go(func() { expect(t, c, "token-1") })
			}
			logins.Wait()
			before := pass(c, renewal-time.Second)
			expect(t, c, "token-1")
			if err := errors.Join(before, pass(c, time.Second)); err != nil {
				t.Error(err)
			}
			expect(t, c, "token-2")
		})
	}
}

func TestTheOldCredentialServesThroughAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		i := &issuer{life: time.Hour}
		c := i.cache()
		expect(t, c, "token-1")
		i.down.Store(true)
		if err := pass(c, time.Hour-time.Second); err == nil || errors.Is(err, io.EOF) {
			t.Errorf("the failure is reported as %#v", err)
		}
		expect(t, c, "token-1")
		time.Sleep(time.Second)
		expect(t, c, "the issuer: EOF")
		asked := i.requests.Load()
		if most := int64(15*time.Minute/maxBackoff) + 6; asked > most {
			t.Errorf("the issuer was asked %d times, and the backoff allows %d", asked, most)
		}
		i.down.Store(false)
		if err := pass(c, maxBackoff); err != nil {
			t.Error(err)
		}
		expect(t, c, fmt.Sprint("token-", asked+1))
	})
}

func TestASilentIssuerIsNamedInTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		i, start := &issuer{}, time.Now()
		i.silent.Store(true)
		c := i.cache()
		for range 3 {
			expect(t, c, "the issuer: no answer in 4s")
		}
		if waited := time.Since(start); waited != loginWait {
			t.Errorf("three logins waited for %v", waited)
		}
		i.silent.Store(false)
		if err := pass(c, fetchTimeout); err != nil {
			t.Error(err)
		}
		expect(t, c, "token-2")
	})
}

func TestARefusedCredentialIsReplacedAndHidden(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := (&issuer{life: time.Hour}).cache()
		expect(t, c, "token-1")
		if err := c.Refused(errors.New("token-1 is\r\n\x1brevoked")); err.Error() != "(hidden) is revoked" {
			t.Errorf("the refusal reads %q", err)
		}
		expect(t, c, "token-1")
		if err := pass(c, refusedRenewal); err != nil {
			t.Error(err)
		}
		expect(t, c, "token-2")
	})
}

func TestAnExpiredCredentialPointsToTheClock(t *testing.T) {
	if _, err := (&issuer{life: -time.Minute}).cache().get(t.Context()); err == nil || !strings.Contains(err.Error(), "clock") {
		t.Errorf("got %v", err)
	}
}
