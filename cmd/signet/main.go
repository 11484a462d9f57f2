// Command signet signs container images and files, and verifies them.
package main

import (
	"os"

	"github.com/signet-oci/signet/cmd/internal/cli"
	"github.com/signet-oci/signet/cmd/internal/hugeheap"
)

func main() {
	hugeheap.Extend()
	os.Exit(cli.Main())
}
