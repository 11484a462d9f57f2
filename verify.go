package signet

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/internal/signature/verifier"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain/revocation"
)

const defaultMaxSignatures = 100

// VerifyOptions are the choices of [Verify]. The zero value is ready to use.
type VerifyOptions struct {
	// Registry reaches the artifact. Nil means a new client with Docker's credentials.
	Registry *registry.Client
	// Revocation asks OCSP responders and CRL servers. Nil means a new checker with no disk cache.
	Revocation *revocation.Checker
	// TrustedRoots gives Sigstore's trusted root, where a signer needs one. Nil means the public instance's, by TUF.
	TrustedRoots *TrustedRoots
	// Cache shares verdicts between calls. Nil means none.
	Cache *Cache
	// Scope names the repository that the artifact came from, for a mirror or
	// a layout. It selects the statement, and bound signatures must name it.
	Scope string
	// SignatureRepository is where signatures and attestations are looked for, in place
	// of the artifact's own repository and of the statement's "signatureRepository".
	SignatureRepository string
	// FallbackSignatureRepository is searched as well, if what is found in the usual place does not meet the policy.
	FallbackSignatureRepository string
	// Metadata must be among the signed metadata.
	Metadata map[string]string
	// Attestations are predicate types, as for [NewAttestation], that the artifact
	// must have besides all that the policy requires. Their signers are those that
	// the policy names for the type, or else those of the artifact's signatures.
	Attestations []string
	// Provenance, unless it is zero, requires SLSA provenance that says so, as if its type were among Attestations.
	Provenance Provenance
	// AttestationsOnly checks Attestations, with Metadata, and nothing else: the artifact may be unsigned.
	AttestationsOnly bool
	// KeepPredicates returns the predicates of Attestations. Such a result is not cached.
	KeepPredicates bool
	// Recursive also verifies the signatures of all that an index lists, at any depth.
	Recursive bool
	// MaxSignatures bounds the signatures tried for one artifact. Zero means 100.
	MaxSignatures int
	// PluginDir holds the Notation plugins that a signature may name. Empty means none.
	PluginDir string
	// PluginConfig is passed to the plugin that a signature names. If that is Signet's own, which is not run, its
	// settings "crl", "offline" and "revocation-timeout" are added to those of Revocation for the signer's chain.
	PluginConfig map[string]string
	// Now is the clock. Nil means time.Now.
	Now func() time.Time
}

// Verify checks the artifact that ref names against the policy. The error is
// nil only if the artifact is verified, or skipped by the policy. The Result
// says what was found in either case.
func Verify(ctx context.Context, ref registry.Reference, trust *policy.Policy, opts VerifyOptions) (Result, error) {
	result, err := verifyReference(ctx, ref, trust, opts)
	result = result.concluded(err)
	result.Digest = cmp.Or(result.Digest, ref.Digest)
	return result, result.Err
}

// verification is one call of Verify.
type verification struct {
	verifier     *verifier.Verifier
	requirements []verifier.Requirement
	trust        *policy.Policy
	ref          registry.Reference
	repo         *registry.Repository
	signatures   []*registry.Repository
	opts         VerifyOptions
}

func verifyReference(
	ctx context.Context, ref registry.Reference, trust *policy.Policy, opts VerifyOptions,
) (Result, error) {
	if opts.MaxSignatures < 0 {
		return Result{}, fault.Invalidf("the number of signatures to try cannot be negative")
	}
	scope, err := repositoryName(ref, opts.Scope)
	if err != nil {
		return Result{}, err
	}
	statement, err := statementFor(trust, scope)
	if err != nil {
		return Result{}, err
	}
	result := Result{Policy: statement.Name()}
	if err := statement.CheckArtifact(ref.Digest); err != nil {
		return result, err
	}
	requirements, err := requirementsOf(statement, opts)
	if err != nil {
		return result, err
	}
	if statement.Skips() {
		result.Status = StatusSkipped
		return result, nil
	}
	opts.Registry = clientOrDefault(opts.Registry)
	if ref.Layout == "" { // a layout is made to travel with its signatures
		opts.SignatureRepository = cmp.Or(opts.SignatureRepository, statement.SignatureRepository())
	}
	place, err := storage.Open(opts.Registry, ref, opts.SignatureRepository)
	if err != nil {
		return result, err
	}
	v := &verification{
		verifier:     newVerifier(statement, scope, opts),
		requirements: requirements,
		trust:        trust,
		ref:          ref,
		repo:         place.Artifact,
		signatures:   []*registry.Repository{place.Signatures},
		opts:         opts,
	}
	if err := v.addFallback(); err != nil {
		return result, err
	}
	if ref.Digest == "" {
		return v.verifyTag(ctx)
	}
	return v.verifyCached(ctx, storage.NewSubject(v.repo, ref.Digest))
}

func (v *verification) addFallback() error {
	fallback := v.opts.FallbackSignatureRepository
	if fallback == "" || fallback == v.opts.SignatureRepository {
		return nil
	}
	place, err := storage.Open(v.opts.Registry, v.ref, fallback)
	v.signatures = append(v.signatures, place.Signatures)
	return err
}

func newVerifier(statement *policy.Statement, scope string, opts VerifyOptions) *verifier.Verifier {
	if opts.Revocation == nil {
		opts.Revocation = revocation.New(revocation.Options{Now: opts.Now})
	}
	return &verifier.Verifier{
		Statement:     statement,
		Scope:         scope,
		Revocation:    opts.Revocation,
		Roots:         opts.TrustedRoots.orPublic(),
		PluginDir:     opts.PluginDir,
		PluginConfig:  opts.PluginConfig,
		Now:           clockOrDefault(opts.Now),
		MaxSignatures: cmp.Or(opts.MaxSignatures, defaultMaxSignatures),
		ReadsManifest: opts.Recursive, // only the bytes tell whether it is an index
	}
}

// verifyTag resolves a tag by its headers, unless the manifest is needed anyway.
func (v *verification) verifyTag(ctx context.Context) (Result, error) {
	if !v.opts.Recursive {
		headers, err := v.repo.Resolve(ctx, v.ref)
		if err != nil {
			return v.newResult(""), err
		}
		subject := storage.NewSubject(v.repo, headers.Digest)
		result, err := v.verifyCached(ctx, subject)
		if !errors.Is(err, ErrRefused) || len(result.Signatures) > 0 {
			return result, err
		}
		// Nothing is attached to that digest. The header was false if there is no such manifest either.
		if _, missing := subject.Manifest(ctx); !errors.Is(missing, registry.ErrNotFound) {
			return result, err
		}
	}
	manifest, err := storage.ReadManifest(ctx, v.repo, v.ref)
	if err != nil {
		return v.newResult(""), err
	}
	return v.verifyCached(ctx, storage.SubjectOf(manifest))
}

func (v *verification) verifyCached(ctx context.Context, subject *storage.Subject) (Result, error) {
	verify := func(ctx context.Context) (Result, error) { return v.verifyTree(ctx, subject) }
	return v.opts.Cache.share(ctx, v.ref.WithDigest(subject.Digest), v.trust, v.opts, verify)
}

// verifyTree verifies subject and, under Recursive, the signatures of all that it lists.
func (v *verification) verifyTree(ctx context.Context, subject *storage.Subject) (Result, error) {
	result, err := v.verifyOne(ctx, subject, v.requirements)
	if err != nil || !v.opts.Recursive {
		return result, err
	}
	index, err := subject.Manifest(ctx)
	if err != nil {
		return result, err
	}
	descendants, err := storage.Descendants(ctx, v.repo, index)
	if err != nil {
		return result, err
	}
	result.Manifests = make([]Result, len(descendants))
	err = storage.EachDescendant(descendants, func(i int) error {
		listed, err := v.verifyDescendant(ctx, descendants[i])
		listed.Platform = descendants[i].Platform
		result.Manifests[i] = listed.concluded(err)
		return err
	})
	for _, listed := range result.Manifests {
		result.GoodUntil = verifier.Earliest(result.GoodUntil, listed.GoodUntil)
	}
	return result, err
}

func (v *verification) verifyDescendant(ctx context.Context, descendant storage.Descendant) (Result, error) {
	if descendant.Err != nil {
		return v.newResult(descendant.Digest), descendant.Err
	}
	signaturesOnly := v.requirements[:1]
	return v.verifyOne(ctx, storage.SubjectOf(descendant.Manifest), signaturesOnly)
}

func (v *verification) verifyOne(
	ctx context.Context, subject *storage.Subject, requirements []verifier.Requirement,
) (Result, error) {
	verdicts, err := v.verifier.VerifyArtifact(ctx, v.signatures, subject, requirements)
	if v.opts.SignatureRepository != "" && errors.Is(err, ErrRefused) {
		err = fault.Refusedf("%w", err).WithDetail("signatures were looked for in: %s", v.opts.SignatureRepository)
	}
	if len(v.signatures) > 1 && errors.Is(err, ErrRefused) {
		const detail = "signatures were also looked for in: %s"
		err = fault.Refusedf("%w", err).WithDetail(detail, v.opts.FallbackSignatureRepository)
	}
	result := v.newResult(subject.Digest)
	result.record(verdicts...)
	return result, err
}

func (v *verification) newResult(subject digest.Digest) Result {
	return Result{Digest: subject, Policy: v.verifier.Statement.Name(), SignatureRepository: v.opts.SignatureRepository}
}
