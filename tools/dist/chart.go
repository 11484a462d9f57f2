package main

import (
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"golang.org/x/mod/semver"
)

const (
	chartFolder = "deploy/chart"
	chartName   = "signet"
)

var (
	versionLines    = regexp.MustCompile(`(?m)^version: .*\nappVersion: .*$`)
	notInPrerelease = regexp.MustCompile(`[^a-zA-Z0-9-]`)
)

// chartVersion is the release's version if that is semantic, as Helm requires, or else a pre-release named after it.
func chartVersion(version string) string {
	bare := strings.TrimPrefix(version, "v")
	withoutBuild, _, _ := strings.Cut("v"+bare, "+")
	if semver.Canonical("v"+bare) == withoutBuild {
		return bare
	}
	return "0.0.0-v" + notInPrerelease.ReplaceAllString(bare, "-")
}

// packChart gives what helm package would: the chart's files under its name, with the version put in.
func packChart(chart fs.FS, version string) (file, error) {
	versions := fmt.Appendf(nil, "version: %s\nappVersion: %q", chartVersion(version), imageTag(version))
	var members []file
	err := fs.WalkDir(chart, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), ".") {
			return err
		}
		data, err := fs.ReadFile(chart, name)
		if name == "Chart.yaml" {
			data = versionLines.ReplaceAllLiteral(data, versions)
		}
		members = append(members, file{name: path.Join(chartName, name), data: data, mode: 0o644})
		return err
	})
	if err != nil {
		return file{}, err
	}
	archive, err := packTar("", members)
	archive.name = chartName + "-" + chartVersion(version) + ".tgz"
	return archive, err
}
