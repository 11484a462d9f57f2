package verifier

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/descriptor"
	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/signature/blob"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
)

// maxHeldFile bounds a file that cannot be streamed, because its signature names no digest.
const maxHeldFile = 256 << 20

// BundledFile is a file, or only its digest, with a Sigstore bundle.
type BundledFile struct {
	// Content is read only if Digest is empty.
	Content io.Reader
	Digest  digest.Digest
	Bundle  []byte
}

// fileCheck is the part of a signature's state that concerns a BundledFile.
type fileCheck struct {
	BundledFile
	// signed is the digest that a message signature covers. It is empty for a Statement.
	signed digest.Digest
	// actual is the file's digest, by the algorithm that the bundle uses, once that is known.
	actual digest.Digest
}

// VerifyBundle is VerifyBlob for a message signature, or a Statement about the
// file. A requirement without a predicate type takes either, of any type.
func (v *Verifier) VerifyBundle(ctx context.Context, file BundledFile, r Requirement) (Verdict, digest.Digest) {
	e, err := storage.BundleFile(file.Bundle)
	if err != nil {
		return Verdict{Format: e.Format.Name, Err: fault.Shorten(err)}, file.Digest
	}
	state := &fileCheck{BundledFile: file, actual: file.Digest}
	verdict := v.verifyEnvelope(ctx, e, r, artifact{file: state})
	verdict.Err = fault.Shorten(verdict.Err)
	return verdict, state.actual
}

// bind notes what a message signature covers. If it names no digest, that is the whole file.
func (f *fileCheck) bind(signature cosign.Signature) (cosign.Signature, error) {
	if f == nil {
		const reason = "a Sigstore bundle without a DSSE envelope signs a file, not an artifact in a registry"
		return signature, fault.Refusedf(reason)
	}
	if signature.FileDigest == "" {
		content, err := f.hold()
		if err != nil {
			return signature, err
		}
		signature = signature.OverFile(content)
	}
	f.signed = signature.FileDigest
	return signature, nil
}

func (f *fileCheck) hold() ([]byte, error) {
	const cause = "the bundle names no digest, as for a plain Ed25519 signature"
	if f.Digest != "" {
		return nil, fault.Invalidf("%s, so only the file itself can be verified", cause)
	}
	content, err := files.ReadAll(f.Content, maxHeldFile)
	if errors.Is(err, files.ErrTooLarge) {
		const reason = "%s, and the file is larger than the limit of %d MiB for that"
		return nil, fault.Refusedf(reason, cause, maxHeldFile>>20).WithHint("have it signed with an ECDSA or RSA key")
	}
	if err != nil {
		return nil, fault.Invalidf("cannot read the content: %w", err)
	}
	f.Content = bytes.NewReader(content)
	return content, nil
}

// checkFilePayload is checkPayload for a BundledFile.
func (s *signatureCheck) checkFilePayload(ctx context.Context, format storage.Format) (progress int, err error) {
	if s.file.signed != "" {
		return 0, s.checkMessage(ctx)
	}
	statement, err := attestation.Parse(s.signature.Payload)
	if err != nil {
		return 0, fault.Refusedf("the Statement is malformed: %w", err)
	}
	algorithms := statement.Algorithms()
	if len(algorithms) == 0 {
		return 0, fault.Refusedf("the Statement names no subject by SHA-256, SHA-384 or SHA-512")
	}
	digests, err := s.digestFile(ctx, algorithms)
	if err != nil {
		return 0, err
	}
	isSubject := func(d digest.Digest) bool {
		_, found := statement.About(d)
		return found
	}
	i := slices.IndexFunc(digests, isSubject)
	if i >= 0 {
		s.file.actual = digests[i]
	}
	if s.requirement.PredicateType == "" && statement.PredicateType != attestation.CosignSignature {
		s.requirement.PredicateType = statement.PredicateType
	}
	describe := func(*signatureCheck) (ocispec.Descriptor, error) {
		return ocispec.Descriptor{Digest: s.file.actual}, nil
	}
	progress, err = s.checkPayload(format, artifact{digest: s.file.actual, describe: describe})
	s.warnOfUncheckedRevocations()
	return progress, err
}

// checkMessage requires the digest that the signature covers to be the file's.
func (s *signatureCheck) checkMessage(ctx context.Context) error {
	wanted := s.requirement.PredicateType
	if wanted != "" {
		return fault.Refusedf("it is %s, not %s", kindOf(""), kindOf(wanted))
	}
	_, err := s.digestFile(ctx, []digest.Algorithm{s.file.signed.Algorithm()})
	if err != nil {
		return err
	}
	s.verified = Verified{
		Target: descriptor.Target{Digest: s.file.signed},
		Key:    s.key,
		Chain:  s.signature.Unsigned.Chain,
	}
	s.warnOfUncheckedRevocations()
	return s.verified.Target.MatchSubject(ocispec.Descriptor{Digest: s.file.actual})
}

// digestFile gives the file's digests by the algorithms, or by the one that the caller knows.
// In the same pass it hashes as the policy's revoked list does.
func (s *signatureCheck) digestFile(ctx context.Context, algorithms []digest.Algorithm) ([]digest.Digest, error) {
	given := s.file.Digest
	if given != "" {
		if !slices.Contains(algorithms, given.Algorithm()) {
			const reason = "the bundle names the file by %s, but the digest that was given is by %s"
			return nil, fault.Invalidf(reason, algorithms[0], given.Algorithm()).
				WithHint("give the file itself, or its %s digest", algorithms[0])
		}
		return []digest.Digest{given}, s.Statement.CheckArtifact(given)
	}
	digests, err := blob.Digests(ctx, s.file.Content, slices.Concat(algorithms, s.Statement.RevokedDigestAlgorithms()))
	if err != nil {
		return nil, err
	}
	s.file.actual = digests[0]
	for _, d := range digests {
		err := s.Statement.CheckArtifact(d)
		if err != nil {
			return nil, err
		}
	}
	return digests[:len(algorithms)], nil
}

// warnOfUncheckedRevocations says which of the policy's revoked digests a digest alone cannot be held against.
func (s *signatureCheck) warnOfUncheckedRevocations() {
	for _, algorithm := range s.Statement.RevokedDigestAlgorithms() {
		if s.file.Digest != "" && algorithm != s.file.Digest.Algorithm() {
			s.warn(fault.Refusedf("the policy's revoked %s digests were not checked: that needs the file", algorithm))
		}
	}
}
