package online

import "context"

// Rebase finds the basis anew, due or not.
func (e *Engine) Rebase(ctx context.Context) error {
	return e.rebase(ctx, stale)
}

// Weight returns the total weight in the sums.
func (e *Engine) Weight() float64 { return e.sums.weight }

// Decompose does the part of a solve that works on the tensor, and keeps no result.
func (e *Engine) Decompose(ctx context.Context) error {
	_, err := e.decompose(ctx, solveSlack)
	return err
}
