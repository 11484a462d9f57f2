package bounded

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestABufferKeepsTheStartAndReportsTheRestOnce(t *testing.T) {
	calls := 0
	buffer := &Buffer{Limit: 4, OnOverflow: func() { calls++ }}
	for _, step := range []struct {
		written, kept string
		calls         int
	}{{"ab", "ab", 0}, {"cd", "abcd", 0}, {"e", "abcd", 1}, {"fg", "abcd", 1}} {
		taken, err := io.WriteString(buffer, step.written)
		require.NoError(t, err)
		require.Equal(t, len(step.written), taken)
		require.Equal(t, step.kept, buffer.String())
		require.Equal(t, step.calls, calls)
		require.Equal(t, step.calls > 0, buffer.Overflowed())
	}
}
