package par

// Padded holds one worker's scratch in a slice of them. The padding keeps
// neighbours off each other's cache lines.
type Padded[T any] struct {
	Value T
	_     [128]byte
}
