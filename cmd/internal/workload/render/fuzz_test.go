package render_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/cmd/internal/workload/render"
	"github.com/signet-oci/signet/internal/base/fault"
)

// readFuzzed gives nil if the working directory has an error, which must be called the input's.
func readFuzzed(t *testing.T, opts render.Options) *workload.Input {
	in, err := workload.Read([]string{"."}, workload.Options{Render: opts})
	for _, image := range in.Images {
		require.NotEmpty(t, image.Place.String())
		err = errors.Join(err, image.Err)
	}
	if err != nil {
		require.ErrorIs(t, err, fault.ErrInvalid)
		return nil
	}
	return in
}

// FuzzKustomization requires that pinning an overlay fails, or pins every image and changes no other field.
func FuzzKustomization(f *testing.F) {
	f.Add(overlay + "namePrefix: p- # c\r\nimages:\r\n- name: app\r\n  newName: b\r\n")
	f.Add(`{"resources": ["../base"], "images": [{"name": "app", "newTag": "2"}]}`)
	f.Add("---\n" + overlay + "patches:\n- target: {kind: Pod}\n  patch: |\n" +
		"    - {op: replace, path: /spec/containers/0/image, value: 'c:3'}\n...\n")
	self, err := os.Executable()
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, content string) {
		const path = "prod/kustomization.yaml"
		base.with(files{path: ""}).write(t)
		require.NoError(t, os.WriteFile(path, []byte(content), 0o644))
		opts := render.Options{Kustomize: self}
		in := readFuzzed(t, opts)
		if in == nil {
			return
		}
		digests := workload.Digests{}
		for _, image := range in.Images {
			if !strings.Contains(image.Reference, "@") {
				digests[image.Reference] = someDigest
			}
		}
		changes, problems := in.Pin(digests)
		for _, problem := range problems {
			require.ErrorIs(t, problem, fault.ErrInvalid)
		}
		for _, change := range changes {
			require.Equal(t, otherFields(change.Before), otherFields(change.After))
		}
	})
}

// otherFields spells a document without its images entries, and without the digests that pinning adds elsewhere.
func otherFields(data []byte) string {
	var fields map[string]any
	_ = yaml.Unmarshal(data, &fields) // what is no mapping has no fields
	delete(fields, "images")
	return strings.ReplaceAll(fmt.Sprint(fields), "@"+someDigest.String(), "")
}

// FuzzChart varies what helm prints, and a packaged subchart, which is looked through for its values.
func FuzzChart(f *testing.F) {
	if runtime.GOOS == "windows" {
		f.Skip("a shell script stands in for helm")
	}
	const values = "image: {repository: r.example/db, tag: '1'}\n"
	var packed bytes.Buffer
	archive := tar.NewWriter(&packed)
	for _, name := range []string{"db/Chart.yaml", "db/values.yaml"} {
		require.NoError(f, archive.WriteHeader(&tar.Header{Name: name, Size: int64(len(values))}))
		_, err := archive.Write([]byte(values))
		require.NoError(f, err)
	}
	require.NoError(f, archive.Close())
	f.Add("---\n# Source: app/templates/pod.yaml\n"+pod("a", "app:1"), packed.Bytes())
	f.Add("---\n# Source: app/charts/db/../../../x\n"+pod("a", "r.example/db:1")+"---\n# Source: \n[]", []byte{})
	tools := f.TempDir()
	output := filepath.Join(tools, "output")
	script := "#!/bin/sh\n[ \"$1\" = version ] && exec echo v3.16.0\nexec cat '" + output + "'\n"
	require.NoError(f, os.WriteFile(filepath.Join(tools, "helm"), []byte(script), 0o755))
	f.Fuzz(func(t *testing.T, printed string, subchart []byte) {
		files{
			"Chart.yaml":         "{apiVersion: v2, name: app, version: 1.0.0}",
			"values.yaml":        "image: app:1",
			"templates/pod.yaml": pod("a", "{{ .Values.image }}"),
			"charts/db-1.tgz":    "",
		}.write(t)
		var compressed bytes.Buffer
		compressor := gzip.NewWriter(&compressed)
		_, err := compressor.Write(subchart)
		require.NoError(t, errors.Join(err, compressor.Close()))
		require.NoError(t, os.WriteFile("charts/db-1.tgz", compressed.Bytes(), 0o644))
		require.NoError(t, os.WriteFile(output, []byte(printed), 0o644))
		in := readFuzzed(t, render.Options{Helm: filepath.Join(tools, "helm")})
		if in == nil {
			return
		}
		for _, image := range in.Images {
			require.True(t, filepath.IsLocal(image.Place.File.Path), "%s is outside the chart", image.Place)
		}
	})
}
