// Package bounded holds what another program writes, up to a limit.
package bounded

// A Buffer keeps the first Limit bytes that are written to it. It takes and drops the rest, so that the writer
// never blocks.
type Buffer struct {
	Limit int
	// OnOverflow, unless it is nil, is called when the first byte is dropped. It may stop the writer.
	OnOverflow func()

	data       []byte
	overflowed bool
}

// Write never fails.
func (b *Buffer) Write(data []byte) (int, error) {
	room := b.Limit - len(b.data)
	b.data = append(b.data, data[:min(len(data), room)]...)
	if len(data) > room && !b.overflowed {
		b.overflowed = true
		if b.OnOverflow != nil {
			b.OnOverflow()
		}
	}
	return len(data), nil
}

// Bytes gives what was kept.
func (b *Buffer) Bytes() []byte { return b.data }

// String gives what was kept.
func (b *Buffer) String() string { return string(b.data) }

// Overflowed reports whether anything was dropped.
func (b *Buffer) Overflowed() bool { return b.overflowed }
