package online

import "context"

// Rebase finds the basis anew, due or not.
func (e *Engine) Rebase(ctx context.Context) error { return e.rebase(ctx, e.corpus(), changed) }
