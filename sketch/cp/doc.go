// Package cp finds the rank-one components of a sketched tensor: its
// CANDECOMP/PARAFAC decomposition. It knows nothing of text.
package cp
