//go:build !unix

package pluginhost

import "os/exec"

// runFamily can stop only cmd itself where there are no process groups.
func runFamily(cmd *exec.Cmd) error { return cmd.Run() }
