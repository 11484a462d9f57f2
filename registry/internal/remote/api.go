package remote

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

const (
	maxPages = 1000
	// maxListSize bounds all the pages of a referrers or tag list together.
	maxListSize = 16 << 20
)

// ErrUnclear is wrapped by the error for a referrers route that neither lists nor declines.
var ErrUnclear = errors.New("cannot tell whether there are signatures")

// apiList is what the referrers route said.
type apiList struct {
	present bool
	// wrongContentType is set for a list under another content type. notation takes
	// that for no API, and reads the referrers tag.
	wrongContentType bool
	entries          []ocispec.Descriptor
	// inconclusive is why an absent API may be there after all.
	inconclusive error
	// refusal is the answer for which the API counts as absent.
	refusal wire.Status
}

// listByAPI fails, rather than report the API absent, if it may answer next time.
// If a later page fails, the list has the entries of those before it.
func (r *Repository) listByAPI(ctx context.Context, subject digest.Digest) (apiList, error) {
	return r.listAndTell(ctx, subject, nil)
}

// listAndTell is listByAPI. It calls leaving, unless that is nil, when a request has done waiting for its turn.
func (r *Repository) listAndTell(ctx context.Context, subject digest.Digest, leaving func()) (apiList, error) {
	req := r.request(http.MethodGet, "referrers/"+subject.String())
	req.Leaving = leaving
	req.Header = http.Header{"Accept": {ocispec.MediaTypeImageIndex}}
	req.Limit = maxListSize
	req.MayBeDiverted = true
	resp, err := r.session.Do(ctx, req)
	switch status := wire.StatusOf(err); {
	case status.Code == http.StatusNotFound:
		r.capabilities.lacksRoute.Store(status.Unrouted())
		return apiList{refusal: status}, nil
	case status.Final(), status.Diverted:
		if _, answered := r.withAPI.Get(r.name); answered {
			return apiList{}, err
		} else if status.Declined() {
			return apiList{refusal: status}, nil
		}
		return apiList{refusal: status, inconclusive: fault.Unavailablef("%w: %w", ErrUnclear, err)}, nil
	case err != nil:
		return apiList{}, err
	}
	list := apiList{present: true, wrongContentType: resp.Header.Get("Content-Type") != ocispec.MediaTypeImageIndex}
	page, err := oci.ParseIndex(resp.Body, oci.MaxReferrers)
	if err != nil {
		return r.unreadable(resp, err)
	}
	r.capabilities.servesAPI.Store(true)
	if !list.wrongContentType {
		r.withAPI.Put(r.name, true, time.Now().Add(featuresLifetime))
	}
	list.entries, err = r.laterPages(ctx, req, resp, page)
	return list, err
}

// unreadable tells a broken list from a page that was never meant as one.
func (r *Repository) unreadable(resp *wire.Response, cause error) (apiList, error) {
	_, answered := r.withAPI.Get(r.name)
	if answered || resp.MediaType() == ocispec.MediaTypeImageIndex || bytes.Contains(resp.Body, []byte(`"manifests"`)) {
		return apiList{}, r.brokenList(cause)
	}
	const format = "%w: the referrers route of %s answered with %.80q instead of a list"
	unclear := fault.Unavailablef(format, ErrUnclear, r.name, resp.MediaType()).
		WithHint("log in to any proxy in front of the registry, or have it answer that route with 404")
	return apiList{inconclusive: unclear}, nil
}

func (r *Repository) brokenList(cause error) error {
	if errors.Is(cause, oci.ErrTooMany) {
		return tooManyReferrers()
	}
	return fault.Unavailablef("cannot read the referrers list from %s: %w", r.name, cause)
}

func tooManyReferrers() error {
	return fault.Refusedf("the image has more referrers than the limit of %d", oci.MaxReferrers)
}

func (r *Repository) laterPages(
	ctx context.Context,
	req wire.Request,
	resp *wire.Response,
	page oci.Index,
) ([]ocispec.Descriptor, error) {
	req.MayBeDiverted = false
	entries := page.Descriptors()
	visited := map[string]bool{}
	for {
		next, err := resp.Next()
		if next == nil {
			return entries, err
		}
		if visited[next.String()] {
			return entries, r.brokenList(errors.New("its pages go round in a circle"))
		}
		visited[next.String()] = true
		req.URL = next
		req.Limit -= int64(len(resp.Body) + len(next.String()))
		if len(visited) >= maxPages || req.Limit <= 0 {
			return entries, fault.Refusedf(
				"the referrers list is longer than the limit of %d pages and %d bytes",
				maxPages,
				maxListSize,
			)
		}
		resp, err = r.session.Do(ctx, req)
		if err != nil {
			return entries, err
		}
		page, err = oci.ParseIndex(resp.Body, oci.MaxReferrers-len(entries))
		if err != nil {
			return entries, r.brokenList(err)
		}
		entries = append(entries, page.Descriptors()...)
	}
}

// types maps each listed manifest to the artifact type that it is listed with.
func (l apiList) types() map[digest.Digest]string {
	types := make(map[digest.Digest]string, len(l.entries))
	for _, entry := range l.entries {
		types[entry.Digest] = entry.ArtifactType
	}
	return types
}
