package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// autoReplicas is the number of copies to ask for if no setting gives it. Three
// survive the loss of one server; more would cost a further write for each message.
const autoReplicas = 3

// These are error codes of the JetStream API for which nats.go has no names.
const (
	codeAccountFull      jetstream.ErrorCode = 10002
	codeNoPeers          jetstream.ErrorCode = 10005
	codeUnavailable      jetstream.ErrorCode = 10008
	codeServerFull       jetstream.ErrorCode = 10047
	codeNotClustered     jetstream.ErrorCode = 10074
	codeMaxBytesRequired jetstream.ErrorCode = 10113
	codeStreamTooLarge   jetstream.ErrorCode = 10122
)

// Placement says where streams and buckets are kept. The zero value is the
// connected server's own JetStream, with as many replicas as it can place, up to three.
type Placement struct {
	Domain   string
	Replicas int
}

// Connect returns the JetStream API of the placement's domain. It sends no request.
func (p Placement) Connect(conn *nats.Conn) (jetstream.JetStream, error) {
	if p.Domain != "" {
		return jetstream.NewWithDomain(conn, p.Domain)
	}
	return jetstream.New(conn)
}

// Explain names the domain in an error that means that no JetStream has answered.
func (p Placement) Explain(err error) error {
	if p.Domain != "" && noJetStream(err) {
		return fmt.Errorf("no JetStream answers in the domain %q: check --nats-domain, and the leaf node's connection: %w", p.Domain, err)
	}
	return err
}

func (p Placement) wanted() int { return cmp.Or(p.Replicas, autoReplicas) }

// Create calls create with the wanted number of replicas, and then with fewer for as long as
// the server refuses. Only the server knows its cluster: the URLs that a client knows may
// leave servers out, or name one twice. A [Replicator] raises the number later, or reports it.
func (p Placement) Create(create func(replicas int) error) error {
	for replicas := p.wanted(); ; replicas-- {
		err := create(replicas)
		if replicas == 1 || !refused(err) {
			return err
		}
	}
}

// Size bounds the storage that a bucket reserves, in bytes.
type Size struct{ Least, Most int64 }

// CreateBucket is Create for a bucket, which has no size limit unless the account requires one.
// It then gets the largest that the server grants, within size and half of the account's storage.
func (p Placement) CreateBucket(ctx context.Context, js jetstream.JetStream, size Size, create func(replicas int, maxBytes int64) error) error {
	return p.Create(func(replicas int) error {
		err := create(replicas, 0)
		if !hasCode(err, codeMaxBytesRequired) {
			return err
		}
		account, err := js.AccountInfo(ctx)
		if err != nil {
			return err
		}
		maxBytes := size.Most
		if total := account.Limits.MaxStore; total > 0 {
			maxBytes = min(maxBytes, total/2/int64(replicas))
		}
		for ; ; maxBytes /= 2 {
			err := create(replicas, max(maxBytes, size.Least))
			if !lacksStorage(err) {
				return err
			}
			if maxBytes <= size.Least {
				return fmt.Errorf("the account must allow it at least %d MiB: %w", size.Least>>20, err)
			}
		}
	})
}

// noJetStream reports whether an error means that the server or account has no JetStream.
func noJetStream(err error) bool {
	return errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) || errors.Is(err, nats.ErrNoResponders)
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	answer, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, answer.ErrorCode)
}

// refused reports whether the server has turned a configuration down, so that a smaller one may succeed.
func refused(err error) bool {
	return errors.As(err, new(*jetstream.APIError)) && !noJetStream(err) && !hasCode(err, codeUnavailable, jetstream.JSErrCodeStreamNameInUse)
}

func lacksStorage(err error) bool {
	return hasCode(err, codeAccountFull, codeServerFull, codeStreamTooLarge) ||
		hasCode(err, codeNoPeers) && strings.Contains(err.Error(), "insufficient storage")
}

// tooFewServers reports whether replicas were refused only because of the cluster's size.
// If a server is there but unsuitable, the error goes on to give the reason.
func tooFewServers(err error) bool {
	return hasCode(err, codeNotClustered) || hasCode(err, codeNoPeers) && strings.HasSuffix(err.Error(), "for placement")
}
