package imagecheck

import (
	"cmp"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
)

// target is an image with the statement that applies to it.
type target struct {
	ref       registry.Reference
	statement *policy.Statement
	// origin is empty unless the image is on a mirror.
	origin string
	// signatures is zero unless the statement names a signature repository.
	signatures registry.Reference
}

func (b *Batch) lookUp(image string) (t target, err error) {
	t.ref, err = registry.ParseReference(image)
	if err != nil {
		return t, err
	}
	_, t.origin, err = b.gate.opts.Mirrors.Apply(t.ref)
	if err != nil {
		return t, err
	}
	t.statement, err = b.policy.ForRepository(cmp.Or(t.origin, t.ref.Name()))
	if err == nil && t.statement.SignatureRepository() != "" {
		t.signatures, err = storage.ParseRepository(t.statement.SignatureRepository())
	}
	return t, err
}

// registryIsNamed reports whether the operator spelled out the image's registry, in a mirror or a policy scope.
func (t target) registryIsNamed() bool {
	inRegistry := func(scope string) bool { return strings.HasPrefix(scope, t.ref.Registry+"/") }
	return t.origin != "" || slices.ContainsFunc(t.statement.Scopes(), inRegistry)
}
