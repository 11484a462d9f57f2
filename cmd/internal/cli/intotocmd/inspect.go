package intotocmd

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/cmd/internal/cli/document"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/envelope/dsse"
	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/strictjson"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
)

// inspection is what a file says; nothing in it is verified.
type inspection struct {
	Reference string  `json:"reference"`
	Status    string  `json:"status"`
	Envelopes []claim `json:"envelopes"`
}

// claim is what one envelope says, or why it cannot be read.
type claim struct {
	Line        int    `json:"line,omitzero"`
	Unreadable  string `json:"unreadable,omitzero"`
	Format      string `json:"format,omitzero"`
	PayloadType string `json:"payloadType,omitzero"`
	summary
	Signatures []signatureClaim `json:"signatures,omitempty"`
	Message    jsontext.Value   `json:"unverifiedMessage,omitzero"`
}

type signatureClaim struct {
	KeyID    string `json:"keyid,omitzero"`
	Identity string `json:"identity,omitzero"`
	Issuer   string `json:"issuer,omitzero"`
}

func inspectCommand(g *flags.Global) *cobra.Command {
	var output flags.Output
	command := &cobra.Command{
		Use:   "inspect [flags] FILE",
		Short: "Show what a file claims, without verifying it",
		Example: `  signet intoto inspect app.tar.gz.intoto.jsonl
  signet intoto inspect --output json build.link`,
		Args: document.OneFile,
		RunE: func(_ *cobra.Command, args []string) error { return inspect(g, output, args[0]) },
	}
	output.Register(command.Flags())
	return command
}

func inspect(g *flags.Global, output flags.Output, path string) error {
	lines, err := readLines(g, path)
	if err != nil {
		return fault.Invalidf("%w", err)
	}
	found := inspection{Reference: path, Status: document.Unverified}
	for _, line := range lines {
		claimed, err := claimOf(line.Data)
		if err != nil {
			claimed = claim{Unreadable: err.Error()}
		}
		claimed.Line = line.Number
		found.Envelopes = append(found.Envelopes, claimed)
	}
	if !slices.ContainsFunc(found.Envelopes, func(c claim) bool { return c.Unreadable == "" }) {
		first := found.Envelopes[0]
		return fault.Invalidf("%s%s", linePrefix(first.Line), first.Unreadable)
	}
	if output.JSON {
		return document.PrintResult(g, found)
	}
	for _, claimed := range found.Envelopes {
		claimed.printText(g)
	}
	return g.OutputError()
}

func claimOf(data []byte) (claim, error) {
	read := envelopeClaim
	if cosign.IsBundle(data) {
		read = bundleClaim
	}
	claimed, err := read(data)
	if err != nil {
		return claim{}, err
	}
	claimed.summary, err = summarize(claimed.Message)
	if err != nil {
		return claim{}, fault.Refusedf("the message cannot be parsed: %w", err)
	}
	return claimed, nil
}

func bundleClaim(data []byte) (claim, error) {
	signature, err := parseBundle(data)
	if err != nil {
		return claim{}, err
	}
	var signer signatureClaim
	if signature.Keyless {
		identity := keyless.IdentityOf(signature.Certificates[0])
		signer = signatureClaim{Identity: identity.Subject, Issuer: identity.Issuer}
	}
	return claim{
		Format:      bundleFormat,
		PayloadType: signature.PayloadType,
		Signatures:  []signatureClaim{signer},
		Message:     signature.Claimed(),
	}, nil
}

func envelopeClaim(data []byte) (claim, error) {
	file, err := strictjson.Decode[struct {
		Payload    strictjson.Span `json:"payload"`
		Signed     jsontext.Value  `json:"signed"`
		Signatures []struct {
			KeyID string `json:"keyid"`
		} `json:"signatures"`
	}](data)
	if err != nil {
		return claim{}, fault.Refusedf("the in-toto file cannot be read: %w", err)
	}
	isDSSE := len(file.Payload.In(data)) > 0
	if isDSSE == (file.Signed != nil) {
		return claim{}, fault.Refusedf(`it is not an in-toto envelope, which has either "payload" or "signed"`)
	}
	claimed := claim{Format: legacyFormat, Message: file.Signed}
	for _, signature := range file.Signatures {
		claimed.Signatures = append(claimed.Signatures, signatureClaim{KeyID: signature.KeyID})
	}
	if !isDSSE {
		return claimed, nil
	}
	envelope, err := dsse.Parse(data)
	if err != nil {
		return claim{}, err
	}
	if !attestation.IsPayloadType(envelope.PayloadType) {
		return claim{}, fault.Refusedf("the payload type %.200q is not in-toto's", envelope.PayloadType)
	}
	claimed.Format = dsseFormat
	claimed.PayloadType = envelope.PayloadType
	claimed.Message = envelope.Payload
	return claimed, nil
}

var formatNames = map[string]string{
	dsseFormat:   "DSSE envelope",
	legacyFormat: "old in-toto wrapper",
	bundleFormat: "Sigstore bundle",
}

func (c claim) printText(g *flags.Global) {
	if c.Unreadable != "" {
		g.Linef("%sunreadable: %s", linePrefix(c.Line), c.Unreadable)
		return
	}
	g.Linef("%s%s (not verified)", linePrefix(c.Line), formatNames[c.Format])
	g.Linef("  type: %.200s", cmp.Or(c.Type, "not given"))
	if c.PredicateType != "" {
		g.Linef("  predicate type: %.200s", c.PredicateType)
	}
	for _, about := range c.Subjects {
		g.Linef("  subject: %.200s", cmp.Or(about.Name, "unnamed"))
		for _, algorithm := range slices.Sorted(maps.Keys(about.Digest)) {
			g.Linef("    %.32s:%.200s", algorithm, about.Digest[algorithm])
		}
	}
	if len(c.Signatures) == 0 {
		g.Linef("  no signatures")
	}
	for i, signature := range c.Signatures {
		g.Linef("  signature %d claims %s", i+1, signature)
	}
}

func (s signatureClaim) String() string {
	switch {
	case s.Identity != "":
		return fmt.Sprintf("the identity %.512s, issued by %.512s", s.Identity, s.Issuer)
	case s.KeyID != "":
		return fmt.Sprintf("the key ID %.200s", s.KeyID)
	}
	return "no signer"
}
