// Package sketch compresses third-order tensors into count sketches and
// contracts them, after Wang, Tung, Smola and Anandkumar, "Fast and Guaranteed
// Tensor Decomposition via Sketching" (NIPS 2015).
//
// A [Plan] fixes the hashes. A [Symmetric] is the sketch of one symmetric
// tensor under a plan: cell t of each of its sketches holds the sum of
// T[i,j,k]·σ(i)σ(j)σ(k) over all entries with h(i)+h(j)+h(k) = t modulo the
// length. An [Asymmetric] sketches a tensor of any shape, with hashes of its
// own for each mode. [Entries] feeds either one entry by entry.
//
// Sketches are stored in the frequency domain, where adding u⊗u⊗u takes one FFT.
//
// Vectors are the rows of gonum matrices. Transforms run in float32 and sums are kept in
// float64. As in gonum, operands of the wrong shape panic. The package knows nothing of text.
package sketch
