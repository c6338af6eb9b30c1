// Package cp finds the rank-one components of a third-order tensor: its
// CANDECOMP/PARAFAC decomposition. It knows nothing of text.
//
// Every solver runs on a [Tensor], sketched or exact. [Power] and [PlainALS] are the methods
// of Wang, Tung, Smola and Anandkumar (2015). On a sketch, their error is proportional to the
// norm of the whole tensor. [Residual], [Orthogonal] and [ALS] subtract the current model,
// contract the residual, and add each component back exactly, so their error shrinks with the
// residual.
package cp
