//go:build !go1.27

package hugeheap

import (
	"fmt"
	"os"
	"os/exec"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRestoreUndoesOnlyItsOwnSetting(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(startPercent))
	restore(100)
	require.Equal(t, 100, debug.SetGCPercent(20))
	restore(100)
	require.Equal(t, 20, debug.SetGCPercent(100))
}

// TestMain answers for a new process, whose heap no test has used, whether its next allocation is advised.
func TestMain(m *testing.M) {
	if os.Getenv("REPORT_ADVICE") != "" {
		fmt.Print(isAdvised(allocate(probeSize)))
		return
	}
	m.Run()
}

func isAdvised(address uintptr) bool {
	mappings, _ := os.ReadFile("/proc/self/smaps")
	inside := false
	for line := range strings.Lines(string(mappings)) {
		var start, end uintptr
		if _, err := fmt.Sscanf(line, "%x-%x ", &start, &end); err == nil {
			inside = start <= address && address < end
		}
		if inside && strings.HasPrefix(line, "VmFlags:") {
			return strings.Contains(line, " hg")
		}
	}
	return false
}

func TestTheFirstHeapIsAdvisedUnlessGOGCIsSet(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil {
		t.Skip("this kernel has no transparent huge pages")
	}
	for setting, advised := range map[string]string{"GOGC=": "true", "GOGC=100": "false"} {
		process := exec.CommandContext(t.Context(), os.Args[0])
		process.Env = append(os.Environ(), "REPORT_ADVICE=1", setting)
		output, err := process.Output()
		require.NoError(t, err)
		require.Equal(t, advised, string(output), setting)
	}
}
