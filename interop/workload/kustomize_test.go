package workload_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	"github.com/stretchr/testify/require"
	"k8s.io/apimachinery/pkg/util/yaml"

	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/cmd/internal/workload/render"
	peers "github.com/signet-oci/signet/internal/testkit/peer"
)

// tool finds a program that the Makefile builds.
func tool(t *testing.T, folder, name string) string {
	path, err := exec.LookPath(filepath.Join(peers.Checkout(), ".tools", folder, name))
	if err != nil {
		peers.Missing(t, fmt.Sprintf("%s, from: make .tools/%s/%s", name, folder, name))
	}
	return path
}

// writeTree writes files into a new working directory.
func writeTree(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o755))
		require.NoError(t, os.WriteFile(name, []byte(content), 0o644))
	}
}

// printedImages runs a program, and gives every string under the key "image" in what it prints.
func printedImages(t *testing.T, program string, args ...string) (images []string) {
	var collect func(value any)
	collect = func(value any) {
		switch value := value.(type) {
		case []any:
			for _, item := range value {
				collect(item)
			}
		case map[string]any:
			if image, ok := value["image"].(string); ok {
				images = append(images, image)
			}
			for _, item := range value {
				collect(item)
			}
		}
	}
	decoder := yaml.NewYAMLOrJSONDecoder(bytes.NewReader(peers.Run(t, ".", program, args...)), 4096)
	for {
		var object any
		err := decoder.Decode(&object)
		if errors.Is(err, io.EOF) {
			return set(images)
		}
		require.NoError(t, err)
		collect(object)
	}
}

func rendered(t *testing.T, path string, opts render.Options) (*workload.Input, []string) {
	in, err := workload.Read([]string{path}, workload.Options{Render: opts})
	require.NoError(t, err)
	var images []string
	for _, image := range in.Images {
		require.NoError(t, image.Err, image.Place.String())
		images = append(images, image.Reference)
	}
	return in, set(images)
}

const (
	deployment = `apiVersion: apps/v1
kind: Deployment
metadata: {name: web}
spec:
  template:
    spec:
      initContainers: [{name: init, image: "%s"}]
      containers:
      - {name: app, image: "%s"}
`
	cronJob = `apiVersion: batch/v1
kind: CronJob
metadata: {name: job}
spec: {jobTemplate: {spec: {template: {spec: {containers: [{name: job, image: "%s"}]}}}}}
`
)

// layer makes the rest of a kustomization in folder, and the files that it needs.
func layer(r *rand.Rand, files map[string]string, folder string) string {
	tag := strings.ReplaceAll(folder, "/", "-")
	files[folder+"/unused.txt"] = "not a manifest"
	text := pick(r, "", "namespace: "+tag+"\n", "commonAnnotations: {a: b}\n") + pick(r, "",
		"images:\n- name: app\n  newTag: T # the release\n",
		"images:\n  - name: app\n    newName: r.example/T/app\n  - {name: tool, newTag: '1.10'}\n",
		"images: [{name: r.example:5000/job, digest: '"+digest.FromString("job").String()+"'}]\n",
		"images: [{name: 'app:1', newTag: T}, {name: tool, newName: app}]\n",
	)
	switch r.IntN(6) {
	case 0:
		files[folder+"/patch.yaml"] = "apiVersion: apps/v1\nkind: Deployment\nmetadata: {name: web}\n" +
			"spec: {template: {spec: {containers: [{name: " + tag + ", image: 'sidecar:" + tag + "'}]}}}"
		text += pick(r, "patches: [{path: patch.yaml}]\n", "patchesStrategicMerge: [patch.yaml]\n")
	case 1:
		text += "patches:\n- target: {kind: Deployment}\n  patch: |-\n    - op: add\n" +
			"      path: /spec/template/spec/initContainers/0/image\n      value: tool:T\n"
	case 2:
		files[folder+"/retag.yaml"] = "apiVersion: builtin\nkind: ImageTagTransformer\nmetadata: {name: t}\n" +
			"imageTag: {name: nothing, newTag: x}"
		text += "transformers: [retag.yaml]\n"
	case 3:
		text += "replacements:\n- source: {kind: Deployment, fieldPath: spec.template.spec.initContainers.0.image}\n" +
			"  targets: [{select: {kind: Deployment}, " +
			"fieldPaths: ['spec.template.spec.containers.[name=app].image']}]\n"
	}
	return strings.ReplaceAll(strings.ReplaceAll(text, ":T", ":"+tag), " T", " "+tag)
}

// overlays are those of a varied tree, which all build on one base.
var overlays = []string{"envs/prod", "envs/test"}

func variedTree(r *rand.Rand) map[string]string {
	files := map[string]string{
		"base/web.yaml": fmt.Sprintf(deployment, pick(r, "tool:1", "app:2"), pick(r, "app:1", "app:dev")),
		"base/job.yaml": fmt.Sprintf(cronJob, pick(r, "r.example:5000/job:1", "r.example:5000/job", "app:1")),
	}
	files["base/kustomization.yaml"] = "resources: [web.yaml, job.yaml]\n" + layer(r, files, "base")
	files["region/kustomization.yml"] = pick(r, "resources", "bases") + ": [../base]\n" + layer(r, files, "region")
	files["extra/kustomization.yaml"] = "apiVersion: kustomize.config.k8s.io/v1alpha1\nkind: Component\n" +
		"labels: [{pairs: {extra: 'on'}}]\n" + layer(r, files, "extra")
	files["envs/prod/Kustomization"] = "resources:\n- ../../region\ncomponents: [../../extra]\n" +
		layer(r, files, "envs/prod") + pick(r, "", "namePrefix: prod-\n")
	files["envs/test/kustomization.yaml"] = "resources:\n  - " + pick(r, "../../base", "../../region") + "\n" +
		layer(r, files, "envs/test")
	for name, content := range files {
		files[name] = strings.ReplaceAll(content, "/T/", "/"+filepath.Base(filepath.Dir(name))+"/")
	}
	return files
}

func TestKustomizationsAgainstKustomize(t *testing.T) {
	const trees = 24
	kustomize := tool(t, "kustomize", "kustomize")
	opts := render.Options{Kustomize: peers.Build(t, "signet-kustomize")}
	for seed := range uint64(trees) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			writeTree(t, variedTree(rand.New(rand.NewPCG(seed, 0))))
			built := func() (images []string) {
				for _, overlay := range overlays {
					images = append(images, printedImages(t, kustomize, "build", overlay)...)
				}
				return set(images)
			}
			in, got := rendered(t, ".", opts)
			require.Equal(t, built(), got)
			for _, warning := range in.Warnings {
				require.Regexp(t, "every overlay replaces it|nothing that was built has it", warning.Message)
			}

			base := printedImages(t, kustomize, "build", "base")
			digests := workload.Digests{}
			for i, image := range got {
				if !strings.Contains(image, "@") {
					digests[image] = digest.FromString(image)
					got[i] += "@" + digests[image].String()
				}
			}
			changes, problems := in.Pin(digests)
			require.NoError(t, errors.Join(problems...))
			require.NoError(t, workload.Write(changes))
			require.Equal(t, set(got), built())
			require.Equal(t, base, printedImages(t, kustomize, "build", "base"))
		})
	}
}

// Argo CD applies an Application's images with kustomize edit.
func TestArgoImagesAgainstKustomizeEdit(t *testing.T) {
	kustomize := tool(t, "kustomize", "kustomize")
	opts := render.Options{Kustomize: peers.Build(t, "signet-kustomize")}
	for _, image := range []string{
		"app:9", "app=other", "app=r.example:5000/x:9", "app=*:9", "app=x:*", "a=app:9", "tool=app",
		"app@" + digest.FromString("x").String(),
	} {
		t.Run(image, func(t *testing.T) {
			writeTree(t, map[string]string{
				"a.yaml": "apiVersion: argoproj.io/v1alpha1\nkind: Application\n" +
					"spec: {source: {path: k, kustomize: {images: ['" + image + "']}}}",
				"k/kustomization.yaml": "resources: [p.yaml]\nimages: [{name: app, newName: r.example/b, newTag: '2'}]",
				"k/p.yaml":             fmt.Sprintf(deployment+"---\n"+cronJob, "tool:1", "app:1", "a"),
			})
			in, err := workload.Read([]string{"."}, workload.Options{Render: opts})
			require.NoError(t, err)
			var got []string
			for _, found := range in.Images {
				if found.RenderedBy != "" {
					got = append(got, found.Reference)
				}
			}
			peers.Run(t, "k", kustomize, "edit", "set", "image", image)
			require.Equal(t, printedImages(t, kustomize, "build", "k"), set(got))
		})
	}
}
