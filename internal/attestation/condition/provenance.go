package condition

import (
	"cmp"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/base/fault"
)

// Provenance holds SLSA provenance, v0.2 or v1, to patterns with "*". An empty one asks nothing.
type Provenance struct {
	Builder, Source, Ref string
}

// Judge refuses provenance that names another builder, source or ref, or none.
func (p Provenance) Judge(predicate []byte) error {
	built, err := readProvenance(predicate)
	if err != nil {
		return err
	}
	if p.Builder != "" && !matchesBuilder(p.Builder, built.builder) {
		return mismatch("builder", p.Builder, built.builder)
	}
	source, sourceRef := splitSource(p.Source)
	if p.Source != "" && !matchesSource(source, built.source) {
		return mismatch("source", source, built.source)
	}
	for _, ref := range []string{sourceRef, p.Ref} {
		if ref != "" && !matchesWhole(ref, built.ref) {
			return mismatch("ref", ref, built.ref)
		}
	}
	return nil
}

func mismatch(field, wanted, found string) error {
	if found == "" {
		return fault.Refusedf("the provenance names no %s, and %q is required", field, wanted)
	}
	return fault.Refusedf("the provenance names another %s than %q", field, wanted).WithDetail("%s: %s", field, found)
}

// build is what provenance says, wherever its builder puts it.
type build struct{ builder, source, ref string }

func readProvenance(predicate []byte) (build, error) {
	document := objectOf(predicate)
	switch {
	case document["buildDefinition"] != nil:
		return readV1(document), nil
	case document["builder"] != nil:
		return readV02(document), nil
	}
	return build{}, fault.Refusedf("the provenance is in an unknown format: it is neither SLSA v0.2 nor v1")
}

func readV02(document object) build {
	built := build{builder: document.child("builder").text("id")}
	built.source, built.ref = splitSource(document.child("invocation").child("configSource").text("uri"))
	buildKit := document.child("metadata").child("https://mobyproject.org/buildkit@v1#metadata")
	built.source = cmp.Or(built.source, localSource(buildKit))
	return built
}

func readV1(document object) build {
	definition := document.child("buildDefinition")
	run := document.child("runDetails")
	built := build{builder: run.child("builder").text("id")}
	uri, ref := locateSource(definition)
	built.source, built.ref = splitSource(uri)
	built.source = cmp.Or(built.source, localSource(run.child("metadata").child("buildkit_metadata")))
	built.ref = cmp.Or(ref, built.ref)
	if isGitLab(definition.text("buildType")) {
		built.ref = cmp.Or(built.ref, gitLabRef(definition.child("externalParameters").child("variables")))
	}
	return built
}

// localSource is where BuildKit's client says that a local folder came from. No ref was checked out from it.
func localSource(buildKit object) string {
	source, _ := splitSource(buildKit.child("vcs").text("source"))
	return source
}

// locateSource finds the source in a v1 build definition. The ref is empty unless it stands apart from the URI.
func locateSource(definition object) (uri, ref string) {
	external := definition.child("externalParameters")
	// The first is GitHub's, and the others are Cloud Build's.
	for _, name := range []string{"workflow", "sourceToBuild", "buildConfigSource", "configSource"} {
		place := external.child(name)
		repository := place.text("repository")
		if repository != "" {
			return repository, place.text("ref")
		}
	}
	// These are BuildKit's, GitLab's and slsa-github-generator's.
	uri = cmp.Or(external.child("configSource").text("uri"), external.text("source"),
		external.child("source").text("uri"))
	// For any other builder, the first dependency may be anything that the build fetched.
	listsSourceFirst := strings.HasPrefix(definition.text("buildType"),
		"https://github.com/slsa-framework/slsa-github-generator/")
	if uri != "" || !listsSourceFirst {
		return uri, ""
	}
	var dependencies []object
	if json.Unmarshal(definition["resolvedDependencies"], &dependencies) != nil || len(dependencies) == 0 {
		return "", ""
	}
	return dependencies[0].text("uri"), ""
}

func isGitLab(buildType string) bool {
	return strings.HasPrefix(buildType, "https://gitlab.com/") ||
		strings.HasPrefix(buildType, "https://docs.gitlab.com/")
}

// gitLabRef is empty if there is both a tag and a branch: GitLab sets one, so a user set the other.
func gitLabRef(variables object) string {
	tag := variables.text("CI_COMMIT_TAG")
	branch := variables.text("CI_COMMIT_BRANCH")
	switch {
	case tag != "" && branch == "":
		return "refs/tags/" + tag
	case branch != "" && tag == "":
		return "refs/heads/" + branch
	}
	return ""
}

// object is a JSON object whose members' types are each builder's own choice. One of another type reads as absent.
type object map[string]jsontext.Value

func objectOf(data []byte) object {
	var members object
	if json.Unmarshal(data, &members) != nil {
		return nil
	}
	return members
}

func (o object) child(name string) object { return objectOf(o[name]) }

func (o object) text(name string) string {
	var text string
	if json.Unmarshal(o[name], &text) != nil {
		return ""
	}
	return text
}
