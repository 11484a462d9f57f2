package remote

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/opencontainers/go-digest"
	"oras.land/oras-go/v2/registry/remote/errcode"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

const (
	// seekPageSize is small, because a seek needs only the tags that follow one name.
	seekPageSize = 100
	fullPageSize = 1000

	referrersTagLength = len("sha256-") + 64
)

var (
	errCannotList   = errors.New("the repository's tags cannot be listed")
	errNoRepository = fmt.Errorf("%w: it does not exist", errCannotList)
)

// listing has the signature tags that were seen, by referrers tag. A
// derived tag that was seen itself has an entry with no ID.
type listing map[string][]signatureTag

func (l listing) has(derived string) bool { return slices.Contains(l[derived], signatureTag{}) }

// sharedListing is the latest listing of a whole repository.
type sharedListing struct {
	began   int64
	listing listing
}

// listSignatureTags reads a subject's signature tags as they are at some time after the call began.
func (r *Repository) listSignatureTags(ctx context.Context, subject digest.Digest) (signatureTags, error) {
	tag := oci.ReferrersTag(subject)
	found, err := r.seekOrListAll(ctx, tag)
	if len(found[tag]) > oci.MaxReferrers {
		return signatureTags{}, tooManyReferrers()
	}
	return signatureTagsOf(subject, found[tag]), err
}

// hasTag reports whether the tag list has a derived tag.
func (r *Repository) hasTag(ctx context.Context, derived string) (bool, error) {
	found, err := r.seekOrListAll(ctx, derived[:referrersTagLength])
	return found.has(derived), err
}

func (r *Repository) seekOrListAll(ctx context.Context, referrersTag string) (listing, error) {
	if !r.capabilities.ignoresLast.Load() {
		found, err := r.listTags(ctx, referrersTag[:len(referrersTag)-1])
		if !errors.Is(err, errCannotList) {
			return found, err
		}
	}
	// Whole listings are long, so callers that wait together share the next one.
	asked := r.clock.Add(1)
	latest, release, err := r.listings.Lock(ctx, r.name)
	if err != nil {
		return nil, err
	}
	defer release()
	if latest.began < asked {
		began := r.clock.Add(1)
		found, err := r.listTags(ctx, "")
		if err != nil {
			return nil, err
		}
		r.capabilities.ignoresLast.Store(true)
		*latest = sharedListing{began: began, listing: found}
	}
	return latest.listing, nil
}

// listTags reads the tags that begin with after, or all of them for "".
func (r *Repository) listTags(ctx context.Context, after string) (listing, error) {
	size := fullPageSize
	last := after
	if after != "" {
		size = seekPageSize
	}
	found := listing{}
	req := r.request(http.MethodGet, "")
	req.Limit = maxListSize
	for n := range maxPages {
		req.Path = "/v2/" + r.path + "/tags/list?" + tagQuery(size, last)
		resp, page, err := r.tagPage(ctx, req, found)
		if err != nil {
			return nil, err
		}
		req.URL, err = resp.Next()
		if err != nil {
			return nil, err
		}
		more := req.URL != nil || page.count == size && page.last > last // older registries send no Link
		if after != "" && page.count > 0 && (page.unsorted || page.first <= last) {
			// The registry began at the start, or has an order of its own.
			if req.URL != nil || page.count == size || n > 0 {
				return nil, errCannotList
			}
			r.capabilities.ignoresLast.Store(page.count > size)
			return found, nil
		}
		pastPrefix := after != "" && page.last > after && !strings.HasPrefix(page.last, after)
		if !more || pastPrefix {
			return found, nil
		}
		last = page.last
		req.Limit -= int64(len(resp.Body))
		if req.Limit <= 0 {
			break
		}
	}
	return nil, fmt.Errorf(
		"%w: there are more than the limit of %d pages and %d bytes",
		errCannotList,
		maxPages,
		maxListSize,
	)
}

func tagQuery(size int, last string) string {
	if last == "" {
		return fmt.Sprintf("n=%d", size)
	}
	return fmt.Sprintf("n=%d&last=%s", size, url.QueryEscape(last))
}

func (r *Repository) tagPage(ctx context.Context, req wire.Request, into listing) (*wire.Response, *tagPage, error) {
	resp, err := r.session.Do(ctx, req)
	if wire.StatusOf(err).Has(errcode.ErrorCodeNameUnknown) {
		return nil, nil, errNoRepository
	} else if wire.StatusOf(err).Final() || errors.Is(err, fault.ErrRefused) {
		return nil, nil, fmt.Errorf("%w: %s", errCannotList, err.Error())
	} else if err != nil {
		return nil, nil, err
	}
	page, err := parseTagPage(resp.Body, into)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: the reply is not a list of tags", errCannotList)
	}
	return resp, page, nil
}

// tagPage keeps only the signature tags of a page, and what is needed to turn it.
type tagPage struct {
	into        listing
	count       int
	first, last string
	unsorted    bool
}

func parseTagPage(data []byte, into listing) (*tagPage, error) {
	var reply struct {
		Tags tagPage `json:"tags"`
	}
	reply.Tags.into = into
	return &reply.Tags, json.Unmarshal(data, &reply)
}

// UnmarshalJSONFrom reads a list of strings, or null.
func (p *tagPage) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	if token, err := decoder.ReadToken(); err != nil || token.Kind() == 'n' {
		return err
	} else if token.Kind() != '[' {
		return errCannotList
	}
	for {
		token, err := decoder.ReadToken()
		if err != nil || token.Kind() == ']' {
			return err
		} else if token.Kind() != '"' {
			return errCannotList
		}
		p.add(token.String())
	}
}

func (p *tagPage) add(tag string) {
	p.count++
	if p.count == 1 {
		p.first = tag
	}
	p.unsorted = p.unsorted || tag < p.last
	p.last = tag
	if referrersTag, m, ok := parseSignatureTag(tag); ok {
		p.into[referrersTag] = append(p.into[referrersTag], m)
	} else if len(tag) >= referrersTagLength && isDerivedTag(tag) {
		p.into[tag] = append(p.into[tag], signatureTag{})
	}
}
