package main

import (
	"encoding/json"
	"encoding/pem"
	"errors"
	"path"
	"regexp"
	"slices"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"golang.org/x/crypto/x509roots/fallback/bundle"
)

// imagePrograms are at the top of the image, as in deploy/Dockerfile.
var imagePrograms = []string{"signet", cloudCommand, "signet-admission", "signet-containerd", "signet-kustomize"}

var notInTag = regexp.MustCompile(`^[.-]|[^\w.-]`)

// imageTag is the version, with _ for what a tag cannot hold.
func imageTag(version string) string { return notInTag.ReplaceAllString(version, "_") }

// image is a multi-platform image in the making, as the files of an OCI layout.
type image struct {
	version   string
	blobs     []file
	platforms []ocispec.Descriptor
	programs  []file // of every platform, named as "linux/ARCH/NAME"
}

// addPlatform adds an image for Linux with one layer: those of the programs that belong in it, and the CA roots.
func (im *image) addPlatform(arch string, programs []file) error {
	members := []file{
		{name: "etc/", mode: 0o755},
		{name: "etc/ssl/", mode: 0o755},
		{name: "etc/ssl/certs/", mode: 0o755},
		{name: "etc/ssl/certs/ca-certificates.crt", data: webRoots(), mode: 0o644},
	}
	for _, program := range programs {
		if slices.Contains(imagePrograms, program.name) {
			members = append(members, program)
			im.programs = append(im.programs, file{name: path.Join("linux", arch, program.name), data: program.data})
		}
	}
	plain, err := tarOf(members)
	if err != nil {
		return err
	}
	layer, err := gzipOf(plain)
	if err != nil {
		return err
	}
	platform := ocispec.Platform{OS: "linux", Architecture: arch}
	config, err := json.Marshal(ocispec.Image{
		Platform: platform,
		Config: ocispec.ImageConfig{
			User:         "65532:65532",
			Env:          []string{"PATH=/"},
			Entrypoint:   []string{"/signet-admission"},
			ExposedPorts: map[string]struct{}{"8443/tcp": {}},
			Labels:       map[string]string{ocispec.AnnotationVersion: im.version},
		},
		RootFS: ocispec.RootFS{Type: "layers", DiffIDs: []digest.Digest{digest.FromBytes(plain)}},
	})
	if err != nil {
		return err
	}
	manifest, err := json.Marshal(ocispec.Manifest{
		Versioned: specs.Versioned{SchemaVersion: 2},
		MediaType: ocispec.MediaTypeImageManifest,
		Config:    im.addBlob(ocispec.MediaTypeImageConfig, config),
		Layers:    []ocispec.Descriptor{im.addBlob(ocispec.MediaTypeImageLayerGzip, layer)},
	})
	if err != nil {
		return err
	}
	descriptor := im.addBlob(ocispec.MediaTypeImageManifest, manifest)
	descriptor.Platform = &platform
	im.platforms = append(im.platforms, descriptor)
	return nil
}

func (im *image) addBlob(mediaType string, data []byte) ocispec.Descriptor {
	sum := digest.FromBytes(data)
	name := path.Join(ocispec.ImageBlobsDir, sum.Algorithm().String(), sum.Encoded())
	im.blobs = append(im.blobs, file{name: name, data: data, mode: 0o644})
	return ocispec.Descriptor{MediaType: mediaType, Digest: sum, Size: int64(len(data))}
}

// pack gives the layout as a tar archive. Its tag is the version, which the chart asks for.
func (im *image) pack() (file, error) {
	platforms, err := indexOf(im.platforms...)
	if err != nil {
		return file{}, err
	}
	tagged := im.addBlob(ocispec.MediaTypeImageIndex, platforms)
	tagged.Annotations = map[string]string{ocispec.AnnotationRefName: imageTag(im.version)}
	index, indexErr := indexOf(tagged)
	marker, markerErr := json.Marshal(ocispec.ImageLayout{Version: ocispec.ImageLayoutVersion})
	top := []file{
		{name: ocispec.ImageLayoutFile, data: marker, mode: 0o644},
		{name: ocispec.ImageIndexFile, data: index, mode: 0o644},
	}
	data, err := tarOf(append(top, im.blobs...))
	return file{name: "signet_" + im.version + "_image.tar", data: data}, errors.Join(indexErr, markerErr, err)
}

func indexOf(manifests ...ocispec.Descriptor) ([]byte, error) {
	return json.Marshal(ocispec.Index{
		Versioned: specs.Versioned{SchemaVersion: 2},
		MediaType: ocispec.MediaTypeImageIndex,
		Manifests: manifests,
	})
}

// webRoots gives Mozilla's roots as the Go project packages them, so that the build machine's play no part.
// Those that are trusted only up to a date are left out, since PEM cannot say that.
func webRoots() []byte {
	var roots []byte
	for root := range bundle.Roots() {
		if root.Constraint == nil {
			roots = append(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate})...)
		}
	}
	return roots
}
