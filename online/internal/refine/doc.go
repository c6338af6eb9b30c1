// Package refine improves spectral topics by likelihood: EM or Gibbs sampling
// over the sample, and online EM over the documents beyond it. It also merges
// duplicate topics, and infers a document's topic proportions. It knows nothing
// of tensors, topic ids or labels.
//
// A new refinement is a function with a [Method] in method.go.
package refine
