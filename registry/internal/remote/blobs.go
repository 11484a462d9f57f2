package remote

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/errcode"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

const (
	octetStream = "application/octet-stream"
	// maxOneStep bounds a blob that is sent with the POST that opens its upload,
	// since many registries drop that body and want it again.
	maxOneStep = 256 << 10
)

// Blob fetches at most limit bytes, unchecked.
func (r *Repository) Blob(ctx context.Context, desc ocispec.Descriptor, limit int64) ([]byte, error) {
	req := r.request(http.MethodGet, "blobs/"+desc.Digest.String())
	req.Limit = max(limit, 1)
	resp, err := r.session.Do(ctx, req)
	if err != nil {
		return nil, r.blobError(desc, err)
	}
	return resp.Body, nil
}

// OpenBlob streams a blob, unchecked.
func (r *Repository) OpenBlob(ctx context.Context, desc ocispec.Descriptor) (io.ReadCloser, error) {
	body, err := r.session.Stream(ctx, r.request(http.MethodGet, "blobs/"+desc.Digest.String()))
	return body, r.blobError(desc, err)
}

func (r *Repository) blobError(desc ocispec.Descriptor, err error) error {
	if wire.StatusOf(err).Code == http.StatusNotFound {
		return fault.Invalidf("blob %s was %w in %s", desc.Digest, oci.ErrNotFound, r.name)
	}
	return err
}

func (r *Repository) hasBlob(ctx context.Context, desc ocispec.Descriptor) (bool, error) {
	resp, err := r.session.Do(ctx, r.request(http.MethodHead, "blobs/"+desc.Digest.String()))
	if wire.StatusOf(err).Final() {
		return false, nil // an upload will tell
	}
	if err != nil {
		return false, err
	}
	lengthUnknown := resp.Length < 0 && resp.MediaType() != "text/html"
	return resp.Length == desc.Size || lengthUnknown, nil
}

// uploadConfig uploads the empty config once for all the attachments of a repository.
func (r *Repository) uploadConfig(ctx context.Context) error {
	_, err := r.configs.Do(ctx, r.name, func(ctx context.Context) (bool, time.Time, error) {
		return true, time.Now().Add(featuresLifetime), r.mountOrUploadConfig(ctx)
	})
	if err == nil {
		r.capabilities.configHolder.CompareAndSwap(nil, new(r.path))
	}
	return err
}

// mountOrUploadConfig mounts where an upload takes two requests. A mount that
// finds nothing opens an upload, so the attempt costs none.
func (r *Repository) mountOrUploadConfig(ctx context.Context) error {
	config := oci.EmptyConfig()
	from := r.capabilities.configHolder.Load()
	if from != nil && r.capabilities.twoStepUploads.Load() && !r.capabilities.refusesMounts.Load() {
		if r.session.UsesTokens(r.host) {
			from = &r.path // a token for two repositories would cost more than the upload
		}
		mount := r.mountRequest(config, *from)
		err := r.upload(ctx, config, mount, mount.WithBytes(octetStream, config.Data))
		if !wire.StatusOf(err).Final() {
			return err
		}
		r.capabilities.refusesMounts.Store(true)
	}
	return r.uploadBytes(ctx, config)
}

func (r *Repository) mountRequest(blob ocispec.Descriptor, from string) wire.Request {
	query := url.Values{"mount": {blob.Digest.String()}, "from": {from}}
	mount := r.request(http.MethodPost, "blobs/uploads/?"+query.Encode())
	if from != r.path {
		mount.Scopes = append([]string{auth.ScopeRepository(from, auth.ActionPull)}, r.scopes...)
	}
	return mount
}

// uploadBytes uploads desc.Data, in one round trip where the registry allows it.
func (r *Repository) uploadBytes(ctx context.Context, desc ocispec.Descriptor) error {
	opening := r.request(http.MethodPost, "blobs/uploads/")
	content := opening.WithBytes(octetStream, desc.Data)
	if desc.Size <= maxOneStep && !r.capabilities.twoStepUploads.Load() {
		whole := content
		whole.Path += "?digest=" + url.QueryEscape(desc.Digest.String())
		err := r.upload(ctx, desc, whole, content)
		if !wire.StatusOf(err).Declined() {
			return err
		}
		r.capabilities.twoStepUploads.Store(true)
	}
	return r.upload(ctx, desc, opening, content)
}

// upload sends opening and, unless that stores the blob, the body of content. A
// failed upload session cannot be used again, so a retry starts over.
func (r *Repository) upload(ctx context.Context, desc ocispec.Descriptor, opening, content wire.Request) error {
	return r.session.Retry(ctx, func() error {
		opened, err := r.session.Try(ctx, opening)
		if err != nil || opened.Status == http.StatusCreated {
			return err
		}
		if opening.Size > 0 {
			r.capabilities.twoStepUploads.Store(true)
		}
		content.Method = http.MethodPut
		content.URL, err = opened.Follow(opened.Header.Get("Location"))
		if err != nil {
			return err
		}
		if !content.URL.Query().Has("digest") {
			if content.URL.RawQuery != "" {
				content.URL.RawQuery += "&"
			}
			content.URL.RawQuery += "digest=" + url.QueryEscape(desc.Digest.String())
		}
		_, err = r.session.Try(ctx, content)
		return err
	})
}

// lacksContent reports whether a manifest was turned down for what it points at.
func lacksContent(err error) bool {
	return wire.StatusOf(err).
		Has(errcode.ErrorCodeManifestBlobUnknown, errcode.ErrorCodeBlobUnknown, errcode.ErrorCodeManifestUnknown)
}
