package workload

import (
	"errors"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/compose"
	"github.com/signet-oci/signet/cmd/internal/workload/kubernetes"
	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/platform"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

// batchSize is how many values of a file's documents are held before they are read and let go.
const batchSize = 100_000

// fileReader reads the documents of one file. What a document is can depend on the others, so it takes them in batches.
type fileReader struct {
	*reader
	batch []*tree.Node
	// batched and projectSize count the values in batch and in project.
	batched, projectSize  int
	project               []*tree.Node
	isManifest, isProject bool
	fitsWhole, failed     bool
}

// documents reads the documents of a YAML or JSON file, except those of a Compose project, which it gives.
func (r *reader) documents(file *source.File) (project []*tree.Node) {
	r.parsed[r.files.realPath(file.Path)] = true
	f := fileReader{reader: r, fitsWhole: tree.FitsWhole(file)}
	err := tree.Stream(file, f.add)
	parseErr, isBroken := errors.AsType[*tree.Error](err)
	if isBroken && parseErr.Syntax && mayHaveComments(file) {
		f.batch, err = tree.ParseLenientJSON(file)
		isBroken = err != nil
	}
	if isBroken {
		r.recordParseError(parseErr)
		return nil
	}
	f.readBatch()
	return f.project
}

func (f *fileReader) add(document *tree.Node) {
	if f.projectSize > tree.MaxEntries && !f.fitsWhole && !f.failed {
		const problem = "the Compose file has more than the limit of %d keys and list items"
		f.found.Fail(document.Place, "", fault.Invalidf(problem, tree.MaxEntries))
		f.fail()
	}
	if !f.failed {
		f.batch = append(f.batch, document)
		f.batched += document.Size
	}
	if f.batched > batchSize {
		f.readBatch()
	}
}

func (f *fileReader) fail() {
	f.failed = true
	f.project = nil
}

func (f *fileReader) readBatch() {
	batch := f.batch
	f.batch = nil
	f.batched = 0
	for _, document := range batch {
		if document.DuplicateKey != nil && !kubernetes.IsObject(document) {
			f.recordParseError(document.DuplicateKey)
			f.fail()
			return
		}
	}
	f.isManifest = f.isManifest || slices.ContainsFunc(batch, kubernetes.IsObject)
	f.isProject = f.isProject || slices.ContainsFunc(batch, compose.Is)
	for _, document := range batch {
		f.read(document)
	}
}

func (f *fileReader) read(document *tree.Node) {
	inProject := f.isProject && !f.isManifest || compose.Is(document)
	switch {
	case kubernetes.IsKustomization(document):
		f.resources = append(f.resources, kubernetes.ReadKustomization(&f.found, document)...)
	case kubernetes.ReadGenerator(&f.found, document), f.renderer.Follows(document):
	case inProject && !kubernetes.IsObject(document):
		platform.ReadDocument(&f.found, document) // a CI file may have services too
		f.project = append(f.project, document)
		f.projectSize += document.Size
	case document.Is(tree.String) && f.isManifest:
		err := document.Expect(tree.Mapping, "the document")
		f.found.Fail(document.Place, strings.TrimSpace(document.Value), err)
	default:
		f.document(document)
	}
}

// document reads an object, or any other document that stands alone. The last net takes what the readers leave.
func (r *reader) document(document *tree.Node) {
	r.tekton.Read(&r.found, document, r.opts.IgnoredKinds)
	kubernetes.Read(&r.found, document, r.opts.IgnoredKinds)
	platform.ReadDocument(&r.found, document)
	mention.ReadDocument(&r.found, document)
}

// readProject reads the documents of a Compose file, if there are any.
func (r *reader) readProject(documents []*tree.Node) {
	if len(documents) == 0 {
		return
	}
	file := documents[0].Place.File
	compose.Read(&r.found, documents, compose.Options{
		Open:     func(path string) (*source.File, error) { return r.files.openReferenced(path, file) },
		Env:      r.opts.lookup,
		EnvFiles: r.opts.EnvFiles,
		Build:    r.build,
	})
}

// recordParseError fails the run, unless the file was only found and is a bystander. That is read as text.
func (r *reader) recordParseError(err *tree.Error) {
	file := err.Place.File
	if !file.Discovered || mayBeWorkload(file) {
		err.Record(&r.found)
		return
	}
	if formatByName(file.Path) == yamlFormat {
		r.found.Warnf(err.Place, "passed over but for what looks like an image, since it is broken: %s", err.Problem)
	}
	platform.ReadText(&r.found, file)
}
