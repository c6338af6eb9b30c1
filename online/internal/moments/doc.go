// Package moments estimates topics by the method of moments. It knows nothing
// of refinement, topic ids or labels.
//
// A [Basis] projects documents onto the top eigenvectors of their second
// moment. An [Accumulator] folds them into [Sums], whose third moment is a
// tensor sketch. An [Estimator] owns the sums of a whole stream. It tests
// whether the basis still fits, recomputes it if not, and decomposes the tensor.
package moments
