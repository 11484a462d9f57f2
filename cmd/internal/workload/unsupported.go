package workload

import (
	"path/filepath"
	"strings"
)

// unsupportedTool names the deploy tool that reads a file, where Signet does not. For any other file it gives "".
// A file in a general language counts only if head, its start, sets an image or a chart.
func unsupportedTool(path, head string) string {
	name := strings.ToLower(filepath.Base(path))
	stem, _, _ := strings.Cut(name, ".")
	switch stem {
	case "helmfile":
		return "Helmfile"
	case "tiltfile":
		return "Tilt"
	case "earthfile":
		return "Earthly"
	case "docker-bake":
		return "Docker Bake"
	}
	if name == "fleet.yaml" || name == "fleet.yml" {
		return "Fleet"
	}
	if name == ".flux.yaml" {
		return "Flux"
	}
	extension := filepath.Ext(name)
	if extension == ".tgz" {
		return "Helm"
	}
	if !imageField().MatchString(head) {
		return ""
	}
	switch extension {
	case ".jsonnet", ".libsonnet":
		return "Jsonnet"
	case ".cue":
		return "CUE"
	case ".tf", ".tofu", ".tfvars":
		return "Terraform"
	case ".nomad", ".hcl":
		return "Nomad or Terraform"
	case ".bicep":
		return "Bicep"
	}
	return ""
}
