package signet

import (
	"cmp"
	"context"
	"crypto"
	"io"
	"mime"
	"time"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/descriptor"
	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/internal/streamhash"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// SignBlobOptions are the choices of [SignBlob]. Most are those of [SignOptions].
type SignBlobOptions struct {
	// MediaType describes the content. Empty means application/octet-stream.
	MediaType string
	// Format is "jws" or "cose".
	Format   string
	Expiry   time.Duration
	Metadata map[string]string
	TSA      *tsa.Authority
	Now      func() time.Time
}

// SignedBlob is a detached signature.
type SignedBlob struct {
	Envelope []byte
	// Digest is that of the content.
	Digest   digest.Digest
	Warnings []string
}

// SignBlob reads content to its end, in constant memory, and returns a detached signature.
func SignBlob(ctx context.Context, content io.Reader, signer Signer, opts SignBlobOptions) (SignedBlob, error) {
	signed, err := signBlob(ctx, content, signer, opts)
	return signed, classified(err)
}

func signBlob(ctx context.Context, content io.Reader, signer Signer, opts SignBlobOptions) (SignedBlob, error) {
	s, err := newSealer(signer, stored.BlobFormatNamed, SignOptions{Format: opts.Format, Expiry: opts.Expiry, Metadata: opts.Metadata, TSA: opts.TSA, Now: opts.Now})
	if err != nil {
		return SignedBlob{}, err
	}
	mediaType := cmp.Or(opts.MediaType, "application/octet-stream")
	if _, _, err := mime.ParseMediaType(mediaType); err != nil {
		return SignedBlob{}, fault.Invalidf("%q is not a media type", mediaType)
	}
	algorithm, err := signer.Algorithm(ctx)
	if err != nil {
		return SignedBlob{}, err
	}
	subject, err := describeBlob(ctx, content, algorithm, mediaType)
	if err != nil {
		return SignedBlob{}, err
	}
	target, err := descriptor.New(subject, descriptor.Options{Metadata: opts.Metadata})
	if err != nil {
		return SignedBlob{}, err
	}
	result, err := s.sealTarget(ctx, target)
	if err != nil {
		return SignedBlob{}, err
	}
	if used, _ := envelope.AlgorithmOf(result.labels.Chain[0].PublicKey); used != algorithm {
		return SignedBlob{}, fault.Invalidf("the signer described a key for %s, but signed with %s", algorithm, used)
	}
	return SignedBlob{result.envelope.Data, subject.Digest, result.warnings}, nil
}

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
		subject, err := describeBlob(ctx, content, t.signature.Algorithm, cmp.Or(opts.MediaType, t.verified.Target.MediaType))
		if result.Digest = subject.Digest; err == nil {
			err = statement.CheckArtifact(subject.Digest)
		}
		return subject, err
	})
	result.record([]verdict{judged})
	return result, judged.Err
}

// describeBlob hashes with the function that goes with the signing key, as the specification asks.
func describeBlob(ctx context.Context, content io.Reader, algorithm envelope.Algorithm, mediaType string) (ocispec.Descriptor, error) {
	var name digest.Algorithm
	switch algorithm.Hash() {
	case crypto.SHA256:
		name = digest.SHA256
	case crypto.SHA384:
		name = digest.SHA384
	case crypto.SHA512:
		name = digest.SHA512
	default:
		return ocispec.Descriptor{}, fault.Invalidf("the algorithm %q is unknown", algorithm)
	}
	hash := algorithm.Hash().New()
	size, err := streamhash.Copy(ctx, hash, content)
	if ctx.Err() != nil {
		return ocispec.Descriptor{}, context.Cause(ctx)
	} else if err != nil {
		return ocispec.Descriptor{}, fault.Invalidf("cannot read the content: %w", err)
	}
	return ocispec.Descriptor{MediaType: mediaType, Digest: digest.NewDigest(name, hash), Size: size}, nil
}
