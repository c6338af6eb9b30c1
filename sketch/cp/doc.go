// Package cp finds the rank-one components of a third-order tensor: its
// CANDECOMP/PARAFAC decomposition. It knows nothing of text.
//
// Every solver runs on a [Tensor], sketched or exact. [Power] and [PlainALS] are
// those of Wang, Tung, Smola and Anandkumar (2015), whose error on a sketch is
// in proportion to the whole tensor. [Residual], [Orthogonal] and [ALS] subtract
// the current model, contract what is left, and add each component back exactly,
// so their error shrinks with the residual.
package cp
