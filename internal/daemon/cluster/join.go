package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/streamd/streamd/snapshot"
)

// join opens the buckets, seeds the cluster if it is new, and loads its state.
// The replica calls loaded with that state and with each later one.
func join(ctx context.Context, conn *nats.Conn, o Options, first func() (*snapshot.Snapshot, error), loaded func(*snapshot.Snapshot)) (*replica, error) {
	store, err := Open(ctx, conn, o.Prefix, o.Placement, true)
	if errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) {
		return nil, fatalError{fmt.Errorf("--cluster needs JetStream: %w", err)}
	}
	if err != nil {
		return nil, fmt.Errorf("its JetStream buckets: %w", err)
	}
	r := &replica{states: stateStore{store: store, model: o.Model, settings: o.Settings}, loaded: loaded}
	_, err = store.Pointer(ctx)
	if errors.Is(err, ErrNoState) {
		err = seed(ctx, r.states, first, o.Log)
	}
	if err != nil {
		return nil, err
	}
	return r, r.refresh(ctx)
}

// seed commits a cluster's first state, together with the settings that all instances must share.
func seed(ctx context.Context, states stateStore, first func() (*snapshot.Snapshot, error), log zerolog.Logger) error {
	state, err := first()
	if err != nil {
		return fatalError{err}
	}
	if _, _, err := states.commit(ctx, Pointer{Settings: states.settings}, state); err != nil {
		if _, missing := states.store.Pointer(ctx); missing == nil && state.Documents.Consumed == 0 {
			return nil // Another instance seeded the cluster first, and this one had nothing to lose.
		}
		return err
	}
	log.Warn().Uint64("consumed", state.Documents.Consumed).Msg("NATS held no state, so this instance has started a new cluster")
	return nil
}
