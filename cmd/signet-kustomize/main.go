// Command signet-kustomize builds kustomizations for signet, which has no start-up time to spare for the library.
package main

import (
	"os"

	"github.com/signet-oci/signet/cmd/internal/kustomize/builder"
)

func main() { os.Exit(builder.Main()) }
