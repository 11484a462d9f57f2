package review

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing/fstest"

	"github.com/go-json-experiment/json"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/strictjson"
)

// ConfigMap is what a request would store.
type ConfigMap struct {
	Labels map[string]string
	// Files is what a mount of it would hold, and Names lists those files in order.
	Files fs.FS
	Names []string
}

// ConfigMap reads the request's object. It is the zero value if the request stores none.
func (r *Request) ConfigMap() (ConfigMap, error) {
	switch {
	case r.Kind != Kind{Kind: "ConfigMap"}:
		return ConfigMap{}, fault.Invalidf("the kind %.100q holds no policy", r.Kind.Kind).
			WithHint("leave only configmaps in this webhook's rules")
	case r.Operation == "DELETE":
		return ConfigMap{}, nil
	}
	var object struct {
		Metadata struct {
			Labels map[string]string `json:"labels"`
		} `json:"metadata"`
		Data       map[string]string `json:"data"`
		BinaryData map[string][]byte `json:"binaryData"`
	}
	if err := json.Unmarshal(r.Object, &object); err != nil {
		return ConfigMap{}, fault.Invalidf("cannot read the ConfigMap: %w", strictjson.Explain(r.Object, err))
	}
	if len(object.Data)+len(object.BinaryData) > maxListLength {
		return ConfigMap{}, fault.Invalidf("the ConfigMap has more than the limit of %d keys", maxListLength)
	}
	files := fstest.MapFS{} // the standard library's only file system in memory
	for name, data := range object.BinaryData {
		files[name] = &fstest.MapFile{Data: data}
	}
	for name, text := range object.Data {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	names := slices.Sorted(maps.Keys(files))
	return ConfigMap{Labels: object.Metadata.Labels, Files: flatMount{keys: files}, Names: names}, nil
}

// flatMount does not say that a file in a sub-folder is missing, since another volume may be mounted there.
type flatMount struct{ keys fs.FS }

// Open fails with errors.ErrUnsupported for a file in a sub-folder.
func (m flatMount) Open(name string) (fs.File, error) {
	if strings.Contains(name, "/") {
		cause := fmt.Errorf("a ConfigMap has no sub-folders: %w", errors.ErrUnsupported)
		return nil, &fs.PathError{Op: "open", Path: name, Err: cause}
	}
	return m.keys.Open(name)
}
