// Package kustomize has signet-kustomize build kustomizations. It does not link the kustomize library.
//
// The two programs exchange JSON on standard input and output: a Request, then its Reply, as often as needed.
package kustomize

import "encoding/json"

const (
	// Program is the name of the program that builds.
	Program = "signet-kustomize"
	// Protocol is the argument after "serve". It changes whenever a message changes its meaning.
	Protocol = "v1"
	// MemoryLimit bounds the memory of the program, besides its code. It ends with ExitMemory beyond that.
	MemoryLimit = 200 << 20
	// ExitMemory is the exit code for a build that needs more than MemoryLimit.
	ExitMemory = 4
)

// Request asks for one build. All paths in a message are absolute and have no links, unless it says otherwise.
type Request struct {
	Folder string `json:"folder"`
	// Repository is the folder in which any file may be read but git's own. Outside it, only those
	// below one of the build's kustomizations may.
	Repository string    `json:"repository"`
	Overrides  Overrides `json:"overrides"`
	// Overlay has texts that are read in place of their files.
	Overlay map[string][]byte `json:"overlay,omitempty"`
	// Helm is the program that inflates helmCharts. Without it they are left out.
	Helm string `json:"helm,omitempty"`
	// Plugins lets the build run plugins and functions. Without it they are left out.
	Plugins bool `json:"plugins,omitempty"`
}

// Overrides are what Flux or Argo CD add to a kustomization before they build it. Paths are relative to its folder.
type Overrides struct {
	// Resources make a kustomization for a folder that has none.
	Resources  []string `json:"resources,omitempty"`
	Components []string `json:"components,omitempty"`
	Patches    []Patch  `json:"patches,omitempty"`
	// Images take the place of the entries of the same name, except in a field that is Keep.
	Images []Image `json:"images,omitempty"`
	// SortImages orders the entries by name, as kustomize edit does, which Argo CD runs.
	SortImages bool `json:"sortImages,omitempty"`
}

// Keep stands in an overriding Image for the value that the kustomization has.
const Keep = "*"

// Image is an entry of a kustomization's images.
type Image struct {
	Name    string `json:"name"`
	NewName string `json:"newName,omitempty"`
	NewTag  string `json:"newTag,omitempty"`
	Digest  string `json:"digest,omitempty"`
}

// Patch is an entry of a kustomization's patches.
type Patch struct {
	Path   string            `json:"path,omitempty"`
	Patch  string            `json:"patch,omitempty"`
	Target map[string]string `json:"target,omitempty"`
}

// Reply is the outcome of a build.
type Reply struct {
	Objects []Object `json:"objects"`
	// Inputs are the files that went into the objects, in the order in which they were read.
	Inputs []string `json:"inputs"`
	// Data are the files that went into ConfigMaps as they are. They are not among the Inputs.
	Data []string `json:"data"`
	// Charts are the folders of the charts that were inflated.
	Charts    []string   `json:"charts"`
	Omissions []Omission `json:"omissions"`
	Failure   *Failure   `json:"failure,omitempty"`
}

// Object is a Kubernetes object as it would be deployed.
type Object struct {
	// Origin is the file that has the object before any change, or the kustomization that generates it.
	// It is empty if a patch has removed the trace.
	Origin string          `json:"origin"`
	JSON   json.RawMessage `json:"json"`
}

// Omission is an entry of a kustomization that the build went without.
type Omission struct {
	Kustomization string `json:"kustomization"`
	// Entry is as it is written there.
	Entry  string `json:"entry"`
	Reason Reason `json:"reason"`
}

// Reason says why an entry was left out.
type Reason string

// The reasons. The first four concern objects, the others only what is in a ConfigMap or a Secret.
const (
	Remote       Reason = "remote"
	Plugin       Reason = "plugin"
	Chart        Reason = "chart"
	RemoteChart  Reason = "remote chart"
	RemoteData   Reason = "remote data"
	MissingData  Reason = "missing data"
	SecretPlugin Reason = "secret plugin"
)

// Failure says why a kustomization does not build.
type Failure struct {
	// Cause repeats no value from a file, and may be empty. Message is all that kustomize said, and may.
	Cause   string `json:"cause"`
	Message string `json:"message"`
}
