package online

import (
	"context"

	"github.com/streamd/streamd/online/internal/moments"
)

// Rebase recomputes the basis, due or not.
func (e *Engine) Rebase(ctx context.Context) error { return e.rebase(ctx, moments.Stale) }

// RebaseAsAfterADrift does so too, and has the next solve start afresh.
func (e *Engine) RebaseAsAfterADrift(ctx context.Context) error {
	return e.rebase(ctx, moments.Drifted)
}

// Weight returns the total weight in the sums.
func (e *Engine) Weight() float64 { return e.moments.State().Sums.Weight() }

// Decompose does the part of a solve that works on the tensor, and keeps no result.
func (e *Engine) Decompose(ctx context.Context) error {
	_, err := e.moments.Decompose(ctx, solveTolerance, e.Documents())
	return err
}

// DropOnlineEM forgets the statistics of online EM.
func (e *Engine) DropOnlineEM() { e.stats = nil }
