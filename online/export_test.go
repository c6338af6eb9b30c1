package online

import "context"

// Rebase finds the basis anew, due or not.
func (e *Engine) Rebase(ctx context.Context) error {
	_, err := e.rebase(ctx, stale)
	return err
}

// Weight returns the total weight in the sums.
func (e *Engine) Weight() float64 { return e.sums.weight }
