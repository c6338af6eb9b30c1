package kernel

// Bit returns 1 for true and 0 for false. It compiles to no branch, which pays
// in hot loops where the processor cannot predict the condition.
func Bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
