package intotocmd

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/blob"
)

// subject is what a Statement must be about: a file, or a digest in its place.
type subject struct {
	name   string
	digest digest.Digest
	file   *os.File
	size   int64
}

// openSubject tells a digest by its form alone, so that no file can stand in for one.
func openSubject(written string) (*subject, error) {
	lower := strings.ToLower(written)
	algorithm, _, hasColon := strings.Cut(lower, ":")
	if hasColon && digest.Algorithm(algorithm).Available() {
		given, err := digest.Parse(lower)
		if err != nil {
			return nil, fault.Invalidf("--subject %.200q is not a digest: %w", written, err)
		}
		return &subject{name: written, digest: given}, nil
	}
	errIrregular := fault.Invalidf("--subject %s is not a regular file", written).
		WithHint("give a file, or a digest such as sha256:HEX")
	if written == "-" {
		return nil, errIrregular
	}
	info, err := os.Stat(written)
	if err != nil {
		return nil, fault.Invalidf("--subject: %w", err)
	}
	if !info.Mode().IsRegular() {
		return nil, errIrregular
	}
	file, err := os.Open(written)
	if err != nil {
		return nil, fault.Invalidf("--subject: %w", err)
	}
	return &subject{name: written, file: file, size: info.Size()}, nil
}

func (s *subject) close() {
	if s.file != nil {
		s.file.Close()
	}
}

// content reads the file from its start. It is nil for a digest.
func (s *subject) content() io.Reader {
	if s.file == nil {
		return nil
	}
	return io.NewSectionReader(s.file, 0, s.size)
}

// check refuses a Statement that is about other things only.
func (s *subject) check(ctx context.Context, statement attestation.Statement) error {
	algorithms := statement.Algorithms()
	if len(algorithms) == 0 {
		return fault.Refusedf("the Statement names no subject by SHA-256, SHA-384 or SHA-512")
	}
	digests := []digest.Digest{s.digest}
	if s.file != nil {
		var err error
		digests, err = blob.Digests(ctx, s.content(), algorithms)
		if err != nil {
			return err
		}
	} else if !slices.Contains(algorithms, s.digest.Algorithm()) {
		return fault.Invalidf("the Statement names no subject by %s", s.digest.Algorithm()).
			WithHint("give the file itself, or its %s digest", algorithms[0])
	}
	for _, actual := range digests {
		if _, isSubject := statement.About(actual); isSubject {
			return nil
		}
	}
	return fault.Refusedf("the Statement is not about %s", s.name).
		WithDetail("no subject has the digest %s", digests[0]).
		WithHint("signet intoto inspect lists the subjects")
}
