// Command signet-containerd is an image verifier for containerd's bindir plugin.
package main

import (
	"os"

	"github.com/signet-oci/signet/cmd/internal/gate/containerd"
)

func main() { os.Exit(containerd.Main()) }
