package builder

import (
	"errors"
	"os"

	"github.com/signet-oci/signet/cmd/internal/helm"
)

// helmVariable has the path of helm when the library starts this program in helm's place.
const helmVariable = "SIGNET_KUSTOMIZE_HELM"

// standInForHelm passes on the commands that render a chart, and none that would fetch one.
func standInForHelm(args []string) error {
	program := os.Getenv(helmVariable)
	var output []byte
	var err error
	switch {
	case len(args) > 0 && args[0] == "version":
		output, err = helm.Version(program)
	case len(args) > 0 && args[0] == "template":
		output, err = helm.Template(program, args[1:])
	default:
		err = errRemote
	}
	_, writeErr := os.Stdout.Write(output)
	return errors.Join(err, writeErr)
}
