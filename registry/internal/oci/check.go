package oci

import (
	_ "crypto/sha256" // go-digest knows only the hashes that are linked in
	_ "crypto/sha512"
	"errors"
	"io"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/base/fault"
)

// CheckDescriptor refuses a descriptor whose digest is not safe to put in a
// path or URL, or whose content could not be checked.
func CheckDescriptor(desc ocispec.Descriptor) error {
	if err := desc.Digest.Validate(); err != nil {
		return fault.Refusedf("digest %.160q is not valid: %w", desc.Digest, err)
	}
	if desc.Size < 0 {
		return fault.Refusedf("%s has a negative size", desc.Digest)
	}
	return nil
}

// CheckDigest refuses data that does not have the digest wanted.
func CheckDigest(data []byte, want digest.Digest) error {
	if err := CheckDescriptor(ocispec.Descriptor{Digest: want}); err != nil {
		return err
	}
	if got := want.Algorithm().FromBytes(data); got != want {
		return wrongDigest(want, got)
	}
	return nil
}

// checkContent refuses data that is not what desc describes.
func checkContent(data []byte, desc ocispec.Descriptor) error {
	if err := CheckDigest(data, desc.Digest); err != nil {
		return err
	}
	if int64(len(data)) != desc.Size {
		return wrongSize(desc)
	}
	return nil
}

// ErrAltered is wrapped by the error for content that is not what was asked for.
var ErrAltered = errors.New("the content does not match")

// wrongDigest is the refusal of other content than was asked for.
func wrongDigest(want, got digest.Digest) error {
	return fault.Refusedf("%w its digest %s", ErrAltered, want).WithDetail("received: %s", got)
}

func wrongSize(desc ocispec.Descriptor) error {
	return fault.Refusedf("%w the size of %s, which should be %d bytes", ErrAltered, desc.Digest, desc.Size)
}

// Checked streams the content of a valid descriptor. Unlike oras-go's verifier, it
// withholds the last bytes of wrong content, so that no receiver can take it for complete.
func Checked(r io.ReadCloser, desc ocispec.Descriptor) io.ReadCloser {
	return &checkedReader{ReadCloser: r, desc: desc, digester: desc.Digest.Algorithm().Digester()}
}

type checkedReader struct {
	io.ReadCloser
	desc     ocispec.Descriptor
	digester digest.Digester
	count    int64
	err      error
}

func (c *checkedReader) Read(p []byte) (int, error) {
	if c.err != nil {
		return 0, c.err
	}
	n, err := c.ReadCloser.Read(p)
	c.count += int64(n)
	c.digester.Hash().Write(p[:n])
	switch {
	case c.count > c.desc.Size, c.count < c.desc.Size && err == io.EOF:
		c.err = wrongSize(c.desc)
		return 0, c.err
	case c.count < c.desc.Size:
		c.err = err
	case c.digester.Digest() != c.desc.Digest:
		c.err = wrongDigest(c.desc.Digest, c.digester.Digest())
		return 0, c.err
	default:
		c.err = io.EOF
	}
	return n, c.err
}
