package builder

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/helm"
)

// When the library starts this program in helm's place, these have
// the path of helm, the PATH that helm is to have, and the repository.
const (
	helmVariable       = "SIGNET_KUSTOMIZE_HELM"
	pathVariable       = "SIGNET_KUSTOMIZE_PATH"
	repositoryVariable = "SIGNET_KUSTOMIZE_REPOSITORY"
)

// standInForHelm passes on the commands that render a chart, and none that would fetch one.
func standInForHelm(args []string) error {
	if err := os.Setenv("PATH", os.Getenv(pathVariable)); err != nil { // helm may be a script, as under asdf
		return err
	}
	output, err := runHelm(os.Getenv(helmVariable), args)
	_, writeErr := os.Stdout.Write(output)
	return errors.Join(err, writeErr)
}

func runHelm(program string, args []string) ([]byte, error) {
	if len(args) > 0 && args[0] == "version" {
		return helm.Version(program)
	}
	if len(args) < 3 || args[0] != "template" {
		return nil, errRemote
	}
	chart := args[2] // after the release's name
	if err := helm.CheckLinks(chart, os.Getenv(repositoryVariable)); err != nil {
		return nil, err
	}
	for i, arg := range args[1:] {
		if args[i] == "-f" && strings.Contains(arg, ",") {
			return nil, fmt.Errorf("helm would take %s for several files, since it has a comma", arg)
		}
	}
	return helm.Template(program, args[1:])
}
