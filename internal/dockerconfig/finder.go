package dockerconfig

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"

	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/loginquery"
)

// Finder finds logins wherever container tools keep them. It is safe for concurrent use.
type Finder struct {
	own []place

	mu       sync.Mutex
	versions map[place]*version
}

// NewFinder reads nothing yet. The files that it is given come before those of other tools.
func NewFinder(ownFiles ...string) *Finder {
	finder := &Finder{versions: map[place]*version{}}
	for _, path := range ownFiles {
		finder.own = append(finder.own, place{name: path})
	}
	return finder
}

// Login is an auth.CredentialFunc that obeys [loginquery]. Of the logins that cover the repository it gives the one
// with the longest path, and of equals the first. A file is read again when it has changed, or after a refusal.
// What it passes over goes to the context's listener, or else is the error if no login is found.
func (f *Finder) Login(ctx context.Context, hostport string) (auth.Credential, error) {
	s := search{refused: loginquery.From(ctx).Refused}
	for _, places := range [][]place{f.own, sharedPlaces()} {
		for _, p := range places {
			s.versions = append(s.versions, f.current(p, s.refused))
		}
	}
	credential, err := s.run(ctx, realmsOf(hostport, loginquery.Repository(ctx, hostport)))
	for _, cause := range s.passedOver {
		heard := loginquery.PassOver(ctx, cause)
		if !heard && err == nil && credential == auth.EmptyCredential {
			err = cause
		}
	}
	return credential, err
}

// current reads a place only if it may have changed.
func (f *Finder) current(p place, refused bool) *version {
	var info fs.FileInfo
	if p.inline == "" {
		var err error
		info, err = os.Stat(p.name)
		// Podman's folder under /run is closed to all but root.
		isAbsent := errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) && !p.mustBeSound
		switch {
		case err != nil && p.mustExist:
			missing := fault.Invalidf("cannot read %s, which $%s names: %w",
				p.name, authFileVariable, errors.Unwrap(err))
			return &version{place: p, err: missing}
		case isAbsent:
			// A broken link is told of, but stops nothing: Docker reads public images despite one.
			p.mustBeSound = false
			return &version{place: p, err: files.CheckLink(p.name)}
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	known := f.versions[p]
	if known == nil || known.isStale(info, refused) {
		known = readVersion(p, info, known)
		f.versions[p] = known
	}
	return known
}

// search is one call of Login.
type search struct {
	versions   []*version
	refused    bool
	passedOver []error
}

func (s *search) run(ctx context.Context, realms []realm) (auth.Credential, error) {
	for _, r := range realms {
		for _, v := range s.versions {
			credential, err := s.lookIn(ctx, v, r)
			if err != nil || credential != auth.EmptyCredential {
				return credential, err
			}
		}
	}
	return auth.EmptyCredential, nil
}

// lookIn asks a file's helper, and then the file itself.
func (s *search) lookIn(ctx context.Context, v *version, r realm) (auth.Credential, error) {
	if v.err != nil && r.path == "" {
		return auth.EmptyCredential, s.passOverUnless(v.mustBeSound, v.err)
	}
	if helper, addresses := v.helperFor(r); helper != "" {
		credential, err := v.helpers.ask(ctx, helper, addresses, s.refused)
		if errors.Is(err, errNotInstalled) {
			s.passedOver = append(s.passedOver, err)
		} else if err != nil || credential != auth.EmptyCredential {
			return credential, err
		}
	}
	for _, key := range v.authKeys[r] {
		if saved := v.file.Auths[key]; saved != (entry{}) {
			credential, err := saved.credential(v.name, key)
			// Going on from a damaged login for a path would send a wider one in its place.
			return credential, s.passOverUnless(v.mustBeSound || r.path != "", err)
		}
	}
	return auth.EmptyCredential, nil
}

func (s *search) passOverUnless(isFatal bool, err error) error {
	if err == nil || isFatal {
		return err
	}
	s.passedOver = append(s.passedOver, err)
	return nil
}
