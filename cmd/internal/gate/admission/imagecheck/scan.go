package imagecheck

import (
	"crypto/sha256"
	"fmt"

	"github.com/signet-oci/signet/registry"
)

// Beside makes a gate with the present policies and revocation lists of g, whose policy names opts must have.
// The two share the budget for large envelopes and its limit, as the process has memory for just one.
// What the new gate refuses loses its grace at g.
func (g *Gate) Beside(opts Options) *Gate {
	beside := New(opts)
	for name, current := range g.policies {
		beside.SetPolicy(name, current.Load())
	}
	beside.Revocation.Store(g.Revocation.Load())
	beside.budget = g.budget
	beside.grace = g.grace.forRefusals()
	return beside
}

// Logins stands for what a pod's pull secrets bring to one image. It holds no secret.
type Logins struct {
	// Credentials is the same for two pods only if they log in alike.
	Credentials [sha256.Size]byte
	// Names is the same only if a failure would say the same of their secrets.
	Names [sha256.Size]byte
}

// Logins tells apart the callers that may get different answers about an image. It asks no registry.
func (b *Batch) Logins(image string) Logins {
	t, err := b.lookUp(image)
	if err != nil || t.statement.Skips() {
		return Logins{}
	}
	keyring := b.keyring()
	var credentials []byte
	names := fmt.Appendf(nil, "%q", keyring.Problems)
	for i, ref := range []registry.Reference{t.ref, t.signatures} {
		if ref.Registry == "" {
			continue
		}
		for _, login := range keyring.For(ref.Registry, ref.Repository) {
			credentials = fmt.Appendf(credentials, "%d%q%q", i, login.Username, login.Password)
			names = fmt.Appendf(names, "%q", login.Secret)
		}
	}
	return Logins{Credentials: sha256.Sum256(credentials), Names: sha256.Sum256(names)}
}
