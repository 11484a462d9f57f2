package builder

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sigs.k8s.io/kustomize/api/konfig"
	"sigs.k8s.io/kustomize/api/types"
	"sigs.k8s.io/kustomize/kyaml/kio"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/internal/base/files"
)

// secretPlugins are the kinds of the well-known generators that decrypt Secrets.
var secretPlugins = []string{"ksops", "SopsSecretGenerator"}

// adapter changes one kustomization into what can be built here.
type adapter struct {
	files *fileSystem
	path  string
}

// adapt takes out of a kustomization what would be fetched or run. To the one that is built, it adds the overrides.
func (f *fileSystem) adapt(path string, data []byte) ([]byte, error) {
	var k types.Kustomization
	isKustomization := k.Unmarshal(data) == nil
	if !isKustomization {
		return data, nil // the library says what is wrong, or reads it as a resource
	}
	k.FixKustomization()
	if filepath.Dir(path) == f.request.Folder {
		if err := override(&k, f.request.Overrides); err != nil {
			return nil, err
		}
	}
	a := adapter{files: f, path: path}
	k.Resources = slices.DeleteFunc(k.Resources, a.omitsRemote)
	k.Components = slices.DeleteFunc(k.Components, a.omitsRemote)
	k.Generators = slices.DeleteFunc(k.Generators, a.omitsPlugin)
	k.Transformers = slices.DeleteFunc(k.Transformers, a.omitsPlugin)
	k.Validators = nil // they may not change an object
	k.HelmCharts = slices.DeleteFunc(k.HelmCharts, func(chart types.HelmChart) bool {
		return a.omitsChart(chart, k.HelmGlobals)
	})
	for i := range k.ConfigMapGenerator {
		a.trimSources(&k.ConfigMapGenerator[i].KvPairSources, true)
	}
	for i := range k.SecretGenerator {
		a.trimSources(&k.SecretGenerator[i].KvPairSources, false)
	}
	k.BuildMetadata = []string{types.OriginAnnotations}
	f.hasOwnSchema = f.hasOwnSchema || len(k.OpenAPI) > 0
	return json.Marshal(k)
}

func (a adapter) resolve(entry string) string {
	if filepath.IsAbs(entry) {
		return entry
	}
	return filepath.Join(filepath.Dir(a.path), entry)
}

func (a adapter) omit(entry string, reason kustomize.Reason) {
	omission := kustomize.Omission{Kustomization: a.path, Entry: entry, Reason: reason}
	a.files.omissions = append(a.files.omissions, omission)
}

// isRemote allows for a file with a name such as that of a repository, which kustomize prefers.
func (a adapter) isRemote(entry string) bool {
	if !kustomize.LooksRemote(entry) {
		return false
	}
	info, err := os.Stat(a.resolve(entry))
	return err != nil || info.IsDir() || strings.Contains(entry, "://")
}

func (a adapter) omitsRemote(entry string) bool {
	isRemote := a.isRemote(entry)
	if isRemote {
		a.omit(entry, kustomize.Remote)
	}
	return isRemote
}

// omitsPlugin looks at a generator or transformer, which is a file's name or its content.
// A folder of them is left to the library, which refuses a plugin in it.
func (a adapter) omitsPlugin(entry string) bool {
	if a.omitsRemote(entry) {
		return true
	}
	data, err := a.files.load(a.resolve(entry))
	if err != nil {
		data = []byte(entry)
	}
	configs, _ := kio.FromBytes(data) // the library reports what cannot be parsed
	var reason kustomize.Reason
	for _, config := range configs {
		isBuiltIn := config.GetApiVersion() == konfig.BuiltinPluginApiVersion
		switch {
		case isBuiltIn && config.GetKind() == "HelmChartInflationGenerator" && a.files.request.Helm == "":
			reason = kustomize.Chart
		case isBuiltIn || a.files.request.Plugins:
		case slices.Contains(secretPlugins, config.GetKind()) && len(configs) == 1:
			reason = kustomize.SecretPlugin
		default:
			reason = kustomize.Plugin
		}
	}
	if reason != "" {
		a.omit(entry, reason)
	}
	return reason != ""
}

func (a adapter) omitsChart(chart types.HelmChart, globals *types.HelmGlobals) bool {
	home := types.HelmDefaultHome
	if globals != nil {
		home = cmp.Or(globals.ChartHome, home)
	}
	if chart.Version != "" && chart.Repo != "" {
		home = filepath.Join(home, chart.Name+"-"+chart.Version)
	}
	folder, err := filepath.EvalSymlinks(a.resolve(filepath.Join(home, chart.Name)))
	isLocal := err == nil && a.files.mayRead(folder)
	switch {
	case !isLocal:
		a.omit(chart.Name, kustomize.RemoteChart)
	case a.files.request.Helm == "":
		a.omit(chart.Name, kustomize.Chart)
	default:
		a.files.charts = append(a.files.charts, folder)
		return false
	}
	return true
}

// trimSources takes out a generator's remote files, and those of a Secret that are not there, as they seldom are.
func (a adapter) trimSources(sources *types.KvPairSources, isConfigMap bool) {
	omits := func(entry, path string) bool {
		switch {
		case a.isRemote(path):
			a.omit(entry, kustomize.RemoteData)
			return true
		case !isConfigMap && !files.Exists(a.resolve(path)):
			a.omit(entry, kustomize.MissingData)
			return true
		}
		if realPath, err := filepath.EvalSymlinks(a.resolve(path)); err == nil {
			a.files.generated[realPath] = isConfigMap
		}
		return false
	}
	sources.EnvSources = slices.DeleteFunc(sources.EnvSources, func(entry string) bool { return omits(entry, entry) })
	sources.FileSources = slices.DeleteFunc(sources.FileSources, func(entry string) bool {
		_, path, hasKey := strings.Cut(entry, "=")
		if !hasKey || a.isRemote(entry) {
			path = entry
		}
		return omits(entry, path)
	})
}
