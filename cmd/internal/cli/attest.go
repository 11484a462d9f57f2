package cli

import (
	"bytes"
	"context"
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
	"github.com/signet-oci/signet/internal/signature/storage"
)

type attestFlags struct {
	signFlags
	predicateFile string
}

func attestCommand(g *flags.Global) *cobra.Command {
	var f attestFlags
	command := &cobra.Command{
		Use:   "attest --type TYPE --predicate FILE [flags] REFERENCE...",
		Short: "Sign an SBOM, provenance or other claim about images, and push it",
		Long: `Sign an SBOM, provenance or other claim about images, and push it.

The claim, called the predicate, is a JSON object that another tool has made. To
require it, use signet verify --attestation TYPE, or "attestations" in the policy.`,
		Example: "  signet attest --type spdx --predicate sbom.spdx.json registry.example/app:1.0\n" +
			"  signet attest --keyless --yes --type slsaprovenance1 --predicate build.json registry.example/app:1.0\n" +
			"  signet attest --type https://example.com/review/v1 --predicate - " +
			"--signature-format sigstore --key cosign.key registry.example/app:1.0",
		RunE: func(command *cobra.Command, args []string) error {
			return f.attest(command.Context(), g, args)
		},
	}
	f.register(command.Flags())
	return command
}

func (f *attestFlags) register(set *pflag.FlagSet) {
	f.signFlags.register(set, "dsse (default), or sigstore, which cosign reads")
	set.StringVar(&f.predicateType, "type", "",
		"predicate `type`: a URI, or spdx, cyclonedx, slsaprovenance (v0.2), slsaprovenance1, openvex, vuln")
	set.StringVar(&f.predicateFile, "predicate", "", "JSON `file` with the predicate, or - for standard input")
}

func (f *attestFlags) attest(ctx context.Context, g *flags.Global, args []string) error {
	if f.predicateType == "" || f.predicateFile == "" {
		return fault.Invalidf("--type and --predicate are required")
	}
	if f.predicateFile == "-" && f.keyless.ReadsStandardInput() {
		return fault.Invalidf("--predicate and --identity-token cannot both be standard input")
	}
	typeURI, err := attestation.PredicateType(f.predicateType)
	if err != nil {
		return err
	}
	f.predicateType = typeURI
	claim, err := readAttestation(g, f.predicateType, f.predicateFile)
	if err != nil {
		return err
	}
	return f.sign(ctx, g, args, claim)
}

func readAttestation(g *flags.Global, predicateType, path string) (*signet.Attestation, error) {
	collectGarbageEagerly()
	data, err := g.ReadInput(path, storage.MaxPredicateSize)
	if err != nil {
		return nil, err
	}
	data, err = text.Decode(data)
	if err != nil {
		return nil, fault.Invalidf("%s: %w", path, err)
	}
	isProvenanceV02 := predicateType == "https://slsa.dev/provenance/v0.2"
	if isProvenanceV02 && bytes.Contains(data, []byte(`"buildDefinition"`)) {
		g.Warnf("%s looks like SLSA provenance v1, whose type is slsaprovenance1; "+
			"as in cosign, slsaprovenance means v0.2", path)
	}
	claim, err := signet.NewAttestation(predicateType, data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return claim, nil
}

// collectGarbageEagerly keeps dead copies of a large attestation from piling up.
// They hold no pointers, so it costs little.
func collectGarbageEagerly() { debug.SetGCPercent(20) }
