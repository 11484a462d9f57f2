// Command signet-containerd is an image verifier for containerd's bindir plugin.
package main

import (
	"os"

	"github.com/signet-oci/signet/internal/nodegate"
)

func main() { os.Exit(nodegate.Run(os.Args[1:], os.Stdin, os.Stdout)) }
