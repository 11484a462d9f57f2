package signet

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// VerifyBlobOptions are the choices of [VerifyBlob]. Most are those of [VerifyOptions].
type VerifyBlobOptions struct {
	// Statement names the policy's statement. Empty means its global one.
	Statement string
	// MediaType, if set, must be the signed one.
	MediaType    string
	Metadata     map[string]string
	Revocation   *revocation.Checker
	PluginDir    string
	PluginConfig map[string]string
	Now          func() time.Time
}

// VerifyBlob checks a detached JWS or COSE signature of content, as [Verify] does
// for an artifact. It reads content only if the envelope is intact.
func VerifyBlob(ctx context.Context, content io.Reader, signature []byte, trust *policy.Policy, opts VerifyBlobOptions) (Result, error) {
	result, err := verifyBlob(ctx, content, signature, trust, opts)
	result = result.concluded(err)
	return result, result.Err
}

func verifyBlob(ctx context.Context, content io.Reader, signature []byte, trust *policy.Policy, opts VerifyBlobOptions) (Result, error) {
	if trust == nil {
		return Result{}, fault.Invalidf("no trust policy was given")
	}
	statement, err := trust.ForBlob(opts.Statement)
	if err != nil {
		return Result{}, err
	}
	result := Result{Policy: statement.Name()}
	if statement.Skips() {
		result.Status = StatusSkipped
		return result, nil
	}
	if len(signature) > stored.MaxEnvelopeSize {
		return result, fault.Refusedf("the signature is larger than the limit of %d MiB", stored.MaxEnvelopeSize>>20)
	}
	j := newJudge(statement, "", VerifyOptions{Revocation: opts.Revocation, PluginDir: opts.PluginDir, PluginConfig: opts.PluginConfig, Now: opts.Now})
	e := stored.Envelope{Format: stored.BlobFormatOf(signature), Data: signature}
	judged := j.judgeEnvelope(ctx, e, demand{Requirement: statement.Signatures(), metadata: opts.Metadata}, "", func(t *trial) (ocispec.Descriptor, error) {
		subject, err := t.describeUnrevoked(ctx, content, cmp.Or(opts.MediaType, t.verified.Target.MediaType))
		result.Digest = subject.Digest
		return subject, err
	})
	judged.Err = shortened(judged.Err)
	result.record([]verdict{judged})
	return result, judged.Err
}

// describeUnrevoked also hashes as the policy's revoked list does: whoever
// revokes a file by its SHA-256 cannot know what keys have signed it.
func (t *trial) describeUnrevoked(ctx context.Context, content io.Reader, mediaType string) (ocispec.Descriptor, error) {
	var others []digest.Digester
	for _, algorithm := range t.statement.RevokedDigestAlgorithms() {
		if algorithm != digestAlgorithm(t.signature.Algorithm) {
			digester := algorithm.Digester()
			content, others = io.TeeReader(content, digester.Hash()), append(others, digester)
		}
	}
	subject, err := describeBlob(ctx, content, t.signature.Algorithm, mediaType)
	err = cmp.Or(err, t.statement.CheckArtifact(subject.Digest))
	for _, digester := range others {
		err = cmp.Or(err, t.statement.CheckArtifact(digester.Digest()))
	}
	return subject, err
}
