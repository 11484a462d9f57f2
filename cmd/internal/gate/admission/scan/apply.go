package scan

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
)

// maxRefusals is how many namespaces may refuse a write, as under a quota, before the fault is taken for the server's.
const maxRefusals = 10

// refusals are the namespaces in which a write failed. One of them must not keep the others from being told.
type refusals struct {
	namespaces []string
	first      error
}

func (r *refusals) add(namespace string, err error) {
	r.first = cmp.Or(r.first, err)
	if !slices.Contains(r.namespaces, namespace) {
		r.namespaces = append(r.namespaces, namespace)
	}
}

func (r *refusals) tooMany() bool { return len(r.namespaces) >= maxRefusals }

// apply does not mind a namespace that has gone, or is going, since its pods were listed.
func apply[T any](ctx context.Context, api *kubeapi.Client, ref kubeapi.Ref, object T) error {
	_, err := kubeapi.Patch(ctx, api, ref, kubeapi.Apply, object)
	terminating := errors.Is(err, kubeapi.ErrForbidden) && strings.Contains(err.Error(), "is being terminated")
	if terminating || errors.Is(err, kubeapi.ErrNotFound) {
		return nil
	}
	return err
}
