package workload

import (
	"path/filepath"
	"slices"
	"strings"
)

// hasName reports whether a file's name or extension is among some, which are in lower case.
func hasName(path, namesAndExtensions string) bool {
	name := strings.ToLower(filepath.Base(path))
	known := strings.Fields(namesAndExtensions)
	return slices.Contains(known, name) || slices.Contains(known, filepath.Ext(name))
}

// isDocumentation reports whether the name is that of documentation, whose examples are not deployed.
func isDocumentation(path string) bool {
	if formatByName(path) != unknownFormat {
		return false
	}
	isReadme := strings.HasPrefix(strings.ToLower(filepath.Base(path)), "readme")
	return isReadme || hasName(path, ".md .mdx .markdown .rst .adoc .asciidoc .html .dockerignore changelog")
}

// isData reports whether the name is that of a record or an asset, which deploys nothing.
func isData(path string) bool {
	isRenovate := hasName(path, "renovate.json renovate.json5 .renovaterc.json .renovaterc.json5") ||
		strings.Contains(filepath.ToSlash(path), ".renovate/") && hasName(path, ".json .json5")
	return isRenovate ||
		hasName(path, "package-lock.json pnpm-lock.yaml go.mod go.sum .gitignore .svg .css .scss .less .map .po")
}

// isProgram reports whether the name is that of a program's source, which may quote a workload but is none.
func isProgram(path string) bool {
	return hasName(path, ".c .cc .cpp .cs .go .h .java .js .jsx .kt .lua .mjs .php .pl .py .rb .rs .scala .swift "+
		".ts .tsx .vue")
}

func isTestProgram(path string) bool {
	name := strings.ToLower(filepath.Base(path))
	return isProgram(path) && (strings.Contains(name, "test.") || strings.HasPrefix(name, "test_"))
}

// isUnitTest reports whether a program is a test, and not one that runs end to end.
func isUnitTest(path string) bool {
	lower := strings.ToLower(path)
	runsImages := strings.Contains(lower, "e2e") || strings.Contains(lower, "integration")
	return isTestProgram(path) && !runsImages
}

// definesInfrastructure reports whether a program, by its imports, is itself the configuration of what is deployed.
func definesInfrastructure(head string) bool {
	imports := []string{"@pulumi/", "import pulumi", "pulumi/sdk", "aws-cdk-lib", "aws_cdk", "cdk8s", "cdktf"}
	return slices.ContainsFunc(imports, func(name string) bool { return strings.Contains(head, name) })
}

func isScript(path string) bool {
	return hasName(path, "makefile gnumakefile justfile .mk .sh .bash .zsh .ps1 .bat .cmd .tf")
}

// isConfigurationText reports whether the name is that of a script, or of configuration that is not YAML or JSON.
func isConfigurationText(path string) bool {
	return isScript(path) || hasName(path, "tiltfile earthfile jenkinsfile vagrantfile .tofu .tfvars .hcl .nomad "+
		".bicep .jsonnet .libsonnet .cue .nix .toml .env .properties .bzl .bazel .star .groovy .gradle "+
		".container .image .volume .build .pod .service")
}
