// Package platform finds the images in the files of CI services, and of schedulers and tools besides
// Kubernetes and Compose. These fill in variables of their own, so an image that has one is only warned of.
package platform

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// layout says where one kind of file has its images. Each field holds paths, in which
// "*" is any key or item and "**" is any number of them.
type layout struct {
	// pulled leads to strings that are images.
	pulled string
	// prefixed leads to strings that are images if they start with docker://.
	prefixed string
	// made leads to the names of images that are built or pushed.
	made string
	// isCloudBuild is set if the images are those of steps, which may build them for each other.
	isCloudBuild bool
}

// layoutOf knows a file by its path or, where the path is free, by its keys.
func layoutOf(document *tree.Node) layout {
	path := "/" + strings.ToLower(filepath.ToSlash(document.Place.File.Path))
	name := filepath.Base(path)
	has := func(key string) bool { return document.Get(key) != nil }
	switch {
	case has("on") && has("jobs"), has("runs") && strings.HasPrefix(name, "action."):
		return layout{
			pulled:   "jobs/*/container jobs/*/container/image jobs/*/services/* jobs/*/services/*/image",
			prefixed: "jobs/*/steps/*/uses runs/image runs/steps/*/uses",
		}
	case strings.Contains(name, "gitlab-ci") || strings.Contains(path, "/.gitlab/ci/"):
		return layout{pulled: "image image/name services/* services/*/name " +
			"*/image */image/name */services/* */services/*/name"}
	case strings.Contains(path, "/.circleci/"), has("version") && has("jobs") && has("workflows"):
		return layout{pulled: "**/docker/*/image"}
	case strings.HasPrefix(name, "bitbucket-pipelines."):
		return layout{pulled: "image image/name **/step/image **/step/image/name definitions/services/*/image " +
			"definitions/services/*/image/name", prefixed: "**/pipe"}
	case strings.Contains(path, "/.drone"), strings.Contains(path, "/.woodpecker"):
		return layout{pulled: "steps/*/image services/*/image pipeline/*/image clone/*/image"}
	case strings.Contains(path, "cloudbuild") && has("steps"), hasCloudBuildSteps(document):
		return layout{isCloudBuild: true, made: "images artifacts/images"}
	case isDevContainer(path):
		return layout{pulled: "image"}
	case strings.HasPrefix(document.StringAt("apiVersion"), "skaffold/"):
		return layout{made: "**/artifacts/*/image"}
	}
	return layout{}
}

// hasCloudBuildSteps reports whether the first step is named by one of Google's registries, as no other service's is.
func hasCloudBuildSteps(document *tree.Node) bool {
	steps := document.Get("steps").AllItems()
	if len(steps) == 0 {
		return false
	}
	host, _, _ := strings.Cut(steps[0].StringAt("name"), "/")
	return strings.HasSuffix(host, "gcr.io") || strings.HasSuffix(host, "-docker.pkg.dev")
}

func isDevContainer(path string) bool {
	return strings.HasSuffix(strings.ToLower(path), "devcontainer.json")
}

// ReadDocument finds the images in a document, if it is of a kind that this package knows.
func ReadDocument(found *source.Findings, document *tree.Node) {
	places := layoutOf(document)
	each(document, places.pulled, func(node *tree.Node) { add(found, node) })
	if places.isCloudBuild {
		cloudBuildSteps(found, document)
	}
	each(document, places.prefixed, func(node *tree.Node) {
		if strings.HasPrefix(node.Value, dockerScheme) {
			add(found, node)
		}
	})
	each(document, places.made, func(node *tree.Node) {
		node.Take()
		if document.Get("apiVersion") != nil {
			found.Built(node.Value, "Skaffold")
		}
	})
	if document.Get("apiVersion") != nil && document.Get("kind") != nil {
		return
	}
	azurePipeline(found, document)
	devContainerFeatures(found, document)
	visit(document, []string{"**"}, func(node *tree.Node) { byShape(found, node) })
}

// byShape knows the definitions that may be anywhere, such as an ECS task in a CloudFormation template.
func byShape(found *source.Findings, node *tree.Node) {
	if !node.Is(tree.Mapping) {
		return
	}
	const aws = "containerDefinitions/*/image ContainerDefinitions/*/Image " +
		"containerProperties/image ContainerProperties/Image"
	const azureGroups = "containers/*/properties/image initContainers/*/properties/image"
	addImage := func(image *tree.Node) { add(found, image) }
	each(node, aws, addImage)
	each(node, azureGroups, addImage)
	isNomadTask := slices.Contains([]string{"docker", "podman"}, node.StringAt("Driver"))
	if isNomadTask {
		each(node, "Config/image", addImage)
	}
	isConcourseImage := slices.Contains([]string{"registry-image", "docker-image"}, node.StringAt("type"))
	if isConcourseImage && node.Get("source") != nil {
		if parts, isInParts := mention.PartsOf(node.Get("source"), "image"); isInParts {
			parts.Guess(found)
		}
	}
}

// azurePipeline reads the containers of jobs. A name may also be that of a container among the resources.
func azurePipeline(found *source.Findings, document *tree.Node) {
	path := strings.ToLower(document.Place.File.Path)
	hasName := strings.Contains(path, "azure-pipeline") || strings.Contains(path, ".azuredevops")
	if !hasName && document.Get("pool") == nil && document.Get("trigger") == nil {
		return
	}
	isResource := map[string]bool{}
	each(document, "resources/containers/*/container", func(name *tree.Node) { isResource[name.Value] = true })
	const containers = "container container/image services/* **/jobs/*/container **/jobs/*/container/image " +
		"**/jobs/*/services/*"
	each(document, containers, func(node *tree.Node) {
		if !isResource[node.Value] && (hasName || strings.ContainsAny(node.Value, ":/")) {
			add(found, node)
		}
	})
}

// devContainerFeatures guesses at the features that are artifacts in a registry, which keys name.
func devContainerFeatures(found *source.Findings, document *tree.Node) {
	if !isDevContainer(document.Place.File.Path) {
		return
	}
	for _, feature := range document.Get("features").AllPairs() {
		for m := range mention.Scan(feature.Key) {
			reference := source.External(feature.Key[m.Start:m.End])
			found.Guess(feature.Value.Place, reference, "it is a feature of a development container, not an image")
		}
	}
}

const dockerScheme = "docker://"

func add(found *source.Findings, node *tree.Node) {
	reference, err := node.Text("the image")
	if err != nil || node.Value == "" {
		return
	}
	node.Take()
	if strings.HasPrefix(node.Value, dockerScheme) {
		reference = reference.From(len(dockerScheme))
	}
	if node.Tag != "" {
		found.Unknown(node.Place, node.Value, "it is the result of a function")
		return
	}
	found.AddIfKnown(node.Place, reference)
}

// each calls do for every node below root that one of the paths leads to.
func each(root *tree.Node, paths string, do func(*tree.Node)) {
	for path := range strings.FieldsSeq(paths) {
		first, _, _ := strings.Cut(path, "/")
		if first[0] == '*' || root.Get(first) != nil {
			visit(root, strings.Split(path, "/"), do)
		}
	}
}

func visit(node *tree.Node, path []string, do func(*tree.Node)) {
	if len(path) == 0 {
		do(node)
		return
	}
	rest := path[1:]
	if path[0] == "**" {
		visit(node, rest, do)
		rest = path
	}
	isWildcard := path[0][0] == '*'
	for _, pair := range node.Pairs {
		isVariables := isWildcard && pair.Key == "variables"
		if (isWildcard || pair.Key == path[0]) && !isVariables {
			visit(pair.Value, rest, do)
		}
	}
	for _, item := range node.Items {
		if isWildcard {
			visit(item, rest, do)
		}
	}
}
