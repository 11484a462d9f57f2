package builder

import (
	"cmp"
	"errors"
	"net/http"
	"os"
	"path/filepath"

	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/api/resource"
	"sigs.k8s.io/kustomize/api/types"
	"sigs.k8s.io/kustomize/kyaml/openapi"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
)

var errRemote = errors.New("it needs a remote file, and rendering fetches nothing")

// noNetwork is an HTTP transport that opens no connection.
type noNetwork struct{}

func (noNetwork) RoundTrip(*http.Request) (*http.Response, error) { return nil, errRemote }

// build answers one request. Only plugins and helm, which need other programs, get searchPath.
func build(request kustomize.Request, searchPath string) kustomize.Reply {
	files := newFileSystem(request)
	objects, err := buildObjects(files, searchPath)
	if files.hasOwnSchema {
		openapi.ResetOpenAPI() // the library would apply it to the next build too
	}
	reply := files.reply()
	reply.Objects = objects
	if err != nil {
		reply.Failure = files.explain(err)
	}
	return reply
}

func buildObjects(files *fileSystem, searchPath string) ([]kustomize.Object, error) {
	options, err := prepare(files.request, searchPath)
	if err != nil {
		return nil, err
	}
	built, err := krusty.MakeKustomizer(options).Run(files, files.request.Folder)
	if err != nil {
		return nil, err
	}
	var objects []kustomize.Object
	for _, object := range built.Resources() {
		origin := originOf(object, files.request.Folder)
		if err := object.SetOrigin(nil); err != nil {
			return nil, err
		}
		data, err := object.MarshalJSON()
		if err != nil {
			return nil, err
		}
		objects = append(objects, kustomize.Object{Origin: origin, JSON: data})
	}
	return objects, nil
}

// prepare sets up the process for a request, and gives the library's options for it.
func prepare(request kustomize.Request, searchPath string) (*krusty.Options, error) {
	options := krusty.MakeDefaultOptions()
	options.LoadRestrictions = types.LoadRestrictionsNone // as in Flux: the file system draws the line
	plugins := options.PluginConfig
	ownPath := ""
	if request.Plugins {
		plugins.PluginRestrictions = types.PluginRestrictionsNone
		plugins.FnpLoadingOptions.EnableExec = true
		ownPath = searchPath
	}
	if request.Helm != "" {
		self, err := os.Executable()
		if err != nil {
			return nil, err
		}
		plugins.HelmConfig = types.HelmConfig{Enabled: true, Command: self}
	}
	http.DefaultTransport = noNetwork{}
	return options, errors.Join(
		os.Setenv("PATH", ownPath),
		os.Setenv(helmVariable, request.Helm),
		os.Setenv(pathVariable, searchPath),
		os.Setenv(repositoryVariable, request.Repository),
	)
}

func originOf(object *resource.Resource, folder string) string {
	origin, err := object.GetOrigin()
	if err != nil || origin == nil {
		return ""
	}
	path, err := filepath.EvalSymlinks(filepath.Join(folder, cmp.Or(origin.Path, origin.ConfiguredIn)))
	if err != nil {
		return ""
	}
	return path
}
