package scripttest

import (
	"slices"
	"strings"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

type worldKey struct{}

// world is one script's registries by host, and its manifests by digest.
type world struct {
	registries map[string]*testregistry.Registry
	manifests  map[string]ocispec.Descriptor
	services   *[]func() // each stops one of its other servers
}

func newWorld() world {
	return world{
		registries: map[string]*testregistry.Registry{},
		manifests:  map[string]ocispec.Descriptor{},
		services:   new([]func()),
	}
}

func worldOf(ts *testscript.TestScript) world { return ts.Value(worldKey{}).(world) }

func startRegistry(ts *testscript.TestScript, _ bool, args []string) {
	options := []testregistry.Option{testregistry.ConformantReferrers()}
	if slices.Contains(args, "noapi") {
		options = []testregistry.Option{testregistry.WithoutReferrers()}
	}
	registry := testregistry.Start(options...)
	ts.Defer(registry.Close)
	worldOf(ts).registries[registry.Host] = registry
	ts.Setenv(args[0], registry.Host)
}

func pushImage(ts *testscript.TestScript, _ bool, args []string) {
	push(ts, args, (*testregistry.Registry).PushImage)
}

func pushIndex(ts *testscript.TestScript, _ bool, args []string) {
	var children []ocispec.Descriptor
	for _, arg := range args[2:] {
		digest, platform, _ := strings.Cut(arg, "=")
		child := worldOf(ts).manifests[digest]
		if system, architecture, ok := strings.Cut(platform, "/"); ok {
			child.Platform = &ocispec.Platform{OS: system, Architecture: architecture}
		}
		children = append(children, child)
	}
	push(ts, args, func(r *testregistry.Registry, repository, tag string) ocispec.Descriptor {
		return r.PushIndex(repository, tag, children...)
	})
}

type pushFunc func(r *testregistry.Registry, repository, tag string) ocispec.Descriptor

// push serves a command whose arguments begin with VAR HOST/REPO:TAG.
func push(ts *testscript.TestScript, args []string, do pushFunc) {
	host, rest, _ := strings.Cut(args[1], "/")
	repository, tag, _ := strings.Cut(rest, ":")
	pushed := do(worldOf(ts).registries[host], repository, tag)
	worldOf(ts).manifests[pushed.Digest.String()] = pushed
	ts.Setenv(args[0], pushed.Digest.String())
}
