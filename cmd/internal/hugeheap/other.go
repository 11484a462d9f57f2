//go:build !linux || go1.27

package hugeheap

// Extend does nothing here.
func Extend() {}
