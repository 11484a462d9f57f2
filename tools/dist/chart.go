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

var chartVersions = regexp.MustCompile(`(?m)^(version|appVersion): .*$`)

// checkVersion refuses a version that Helm would.
func checkVersion(version string) error {
	withoutBuild, _, _ := strings.Cut("v"+version, "+")
	if semver.Canonical("v"+version) != withoutBuild {
		return fmt.Errorf("the version %q is not of the form 1.2.3 or 1.2.3-rc.1, which the chart needs", version)
	}
	return nil
}

// packChart gives what helm package would: the chart's files under its name, with the version put in.
func packChart(chart fs.FS, version string) (file, error) {
	var members []file
	err := fs.WalkDir(chart, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), ".") {
			return err
		}
		data, err := fs.ReadFile(chart, name)
		if name == "Chart.yaml" {
			data = chartVersions.ReplaceAll(data, []byte("${1}: "+version))
		}
		members = append(members, file{name: path.Join(chartName, name), data: data, mode: 0o644})
		return err
	})
	if err != nil {
		return file{}, err
	}
	archive, err := packTar("", members)
	archive.name = chartName + "-" + version + ".tgz"
	return archive, err
}
