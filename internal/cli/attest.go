package cli

import (
	"bytes"
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/internal/text"
)

func attestCommand(g *flags.Global) *cobra.Command {
	var f signFlags
	var predicateFile string
	command := &cobra.Command{
		Use:   "attest --type TYPE --predicate FILE [flags] REFERENCE...",
		Short: "Sign an SBOM, provenance or other claim about images, and push it",
		Example: `  signet attest --type spdx --predicate sbom.spdx.json registry.example/app:1.0
  signet attest --type https://example.com/review/v1 --predicate - --signature-format sigstore --key cosign.key registry.example/app:1.0`,
		RunE: func(command *cobra.Command, args []string) error {
			if f.predicateType == "" || predicateFile == "" {
				return fault.Invalidf("--type and --predicate are required")
			}
			var err error
			if f.predicateType, err = attestation.PredicateType(f.predicateType); err != nil {
				return err
			}
			claim, err := readAttestation(g, f.predicateType, predicateFile)
			if err != nil {
				return err
			}
			return f.sign(command.Context(), g, args, claim)
		},
	}
	f.register(command.Flags(), "dsse (default), or sigstore, which cosign reads")
	command.Flags().StringVar(&f.predicateType, "type", "", "predicate `type`: a URI, or spdx, cyclonedx, slsaprovenance (v0.2), slsaprovenance1, openvex, vuln")
	command.Flags().StringVar(&predicateFile, "predicate", "", "JSON `file` with the predicate, or - for standard input")
	return command
}

func readAttestation(g *flags.Global, predicateType, path string) (*signet.Attestation, error) {
	collectEagerly()
	data, err := g.ReadInput(path, stored.MaxPredicateSize)
	if err != nil {
		return nil, err
	}
	if data, err = text.Decode(data); err != nil {
		return nil, fault.Invalidf("%s: %w", path, err)
	}
	if predicateType == "https://slsa.dev/provenance/v0.2" && bytes.Contains(data, []byte(`"buildDefinition"`)) {
		g.Warnf("%s looks like SLSA provenance v1, whose type is slsaprovenance1; as in cosign, slsaprovenance means v0.2", path)
	}
	claim, err := signet.NewAttestation(predicateType, data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return claim, nil
}

// collectEagerly keeps dead copies of a large attestation from piling up. They hold no pointers, so it costs little.
func collectEagerly() { debug.SetGCPercent(20) }
