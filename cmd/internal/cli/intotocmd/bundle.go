package intotocmd

import (
	"cmp"
	"context"
	"crypto"
	"io"
	"slices"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/envelope/intoto"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/keysig"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
)

// parseBundle reads a Sigstore bundle that holds a DSSE envelope, and verifies nothing.
func parseBundle(data []byte) (cosign.Signature, error) {
	signature, err := cosign.ParseBundle(data)
	if err == nil && signature.SignsFile {
		err = fault.Refusedf("the Sigstore bundle signs a file, and holds no Statement").
			WithHint("signet blob verify --bundle checks it")
	}
	return signature, err
}

// verifyBundle leaves every check to VerifyBlob, and gives the payload of the bytes that passed.
func (v *fileVerifier) verifyBundle(ctx context.Context, data []byte) (accepted, error) {
	if kind := v.options.Kind; kind != "" && kind != intoto.Statement {
		return accepted{}, fault.Refusedf("a Sigstore bundle holds a statement, not a %s", kind)
	}
	signature, err := parseBundle(data)
	if err != nil {
		return accepted{}, err
	}
	opts := v.bundleOptions
	var content io.Reader
	if v.subject != nil {
		content = v.subject.content()
		opts.Digest = v.subject.digest
	} else {
		// Any subject will do. If none can be read, VerifyBlob says why, whatever the digest.
		claimed, _ := summarize(signature.Claimed())
		opts.Digest = cmp.Or(claimed.anyDigest(), digest.FromBytes(nil))
	}
	result, err := signet.VerifyBlob(ctx, content, data, v.policy, opts)
	if err != nil {
		return accepted{}, err
	}
	if result.Status != signet.StatusVerified {
		return accepted{}, fault.Invalidf("policy %q skips verification, so no Statement is verified", result.Policy)
	}
	described := report.Verdict(result, nil).Signatures[0]
	signers := v.namesOf(result.Signatures[0].Verified.Key)
	if described.Issuer != "" || len(signers) == 0 {
		signers = []string{described.Signer}
	}
	return accepted{
		Format:          bundleFormat,
		Kind:            intoto.Statement,
		Signers:         signers,
		Issuer:          described.Issuer,
		TransparencyLog: described.TransparencyLog,
		Message:         signature.Claimed(),
		warnings:        described.Warnings,
	}, nil
}

// namesOf gives the names under which --public-key has the key.
func (v *fileVerifier) namesOf(key crypto.PublicKey) []string {
	var names []string
	for _, signer := range v.recognised {
		if keysig.SameKey(signer.Key, key) && !slices.Contains(names, signer.Name) {
			names = append(names, signer.Name)
		}
	}
	return names
}
