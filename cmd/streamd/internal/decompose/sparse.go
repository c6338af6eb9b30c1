package decompose

import (
	"maps"
	"slices"
)

const (
	// heldEntries is how many entries of a .tns file are held before any is sketched. More let
	// larger tensors lose their empty slices, and take 24 bytes each.
	heldEntries = 1 << 20
	// minKeptSlices is how many slices of a side are kept, empty or not. Fewer would save little time.
	minKeptSlices = 1024
)

// entry is an entry of a tensor.
type entry struct {
	index [3]int32
	value float64
}

// keptSlices lists, for each side, the indices that are decomposed, in rising order. Nil stands for
// all of them. An empty slice is zero in every factor, and costs the solver as much as a full one.
type keptSlices [3][]int32

// chooseSlices leaves out the empty slices of each side that is mostly empty. It keeps at least
// as many as the rank, and the same ones on all sides of a cube, which may be symmetric.
func chooseSlices(entries []entry, shape [3]int, rank int) (kept keptSlices) {
	for side, dim := range shape {
		used := map[int32]bool{}
		for _, e := range entries {
			for other, i := range e.index {
				if other == side || cubical(shape) {
					used[i] = true
				}
			}
		}
		for i := int32(0); len(used) < min(dim, max(minKeptSlices, rank)); i++ {
			used[i] = true
		}
		if 2*len(used) < dim {
			kept[side] = slices.Sorted(maps.Keys(used))
		}
	}
	return kept
}

// dims returns the dimensions that are left of a shape.
func (k keptSlices) dims(shape [3]int) [3]int {
	for side, indices := range k {
		if indices != nil {
			shape[side] = len(indices)
		}
	}
	return shape
}

// renumber returns an entry's place among the kept slices.
func (k keptSlices) renumber(e entry) (at [3]int) {
	for side, indices := range k {
		at[side] = int(e.index[side])
		if indices != nil {
			at[side], _ = slices.BinarySearch(indices, e.index[side])
		}
	}
	return at
}

// expand returns a vector over the kept slices of a side as one over all dim of them.
func (k keptSlices) expand(side, dim int, vector []float64) []float64 {
	if k[side] == nil {
		return vector
	}
	whole := make([]float64, dim)
	for at, i := range k[side] {
		whole[i] = vector[at]
	}
	return whole
}
