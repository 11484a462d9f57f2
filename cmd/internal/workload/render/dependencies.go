package render

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

// missingDependencies is helm's refusal of a chart whose dependencies have not been downloaded.
type missingDependencies struct {
	error
	names []string
}

func (m missingDependencies) Unwrap() error { return m.error }

func (r *Renderer) errMissing(c chart, names string) error {
	err := fault.Invalidf("the Helm chart is not checked whole: its dependencies %.600s are not in charts/", names).
		WithHint("rendering fetches nothing: first run helm dependency build %s", r.scope.shown(c.path))
	return missingDependencies{error: err, names: strings.Split(names, ", ")}
}

// templateOwnPart renders a chart's own templates, in a copy that has an empty chart for each missing dependency.
// The dependencies are an error all the same, since their images would be deployed unchecked.
func (r *Renderer) templateOwnPart(c chart, missing missingDependencies, start source.Place) ([]*tree.Node, error) {
	dir, err := os.MkdirTemp("", "signet-chart-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	completed := c
	completed.path = dir
	if copyWithEmptyCharts(c.path, dir, missing.names) != nil {
		return nil, missing
	}
	objects, err := r.template(completed)
	if err != nil {
		return nil, missing
	}
	r.host.Found.Fail(start, "", missing)
	return objects, nil
}

func copyWithEmptyCharts(from, to string, names []string) error {
	if err := os.CopyFS(to, os.DirFS(from)); err != nil {
		return err
	}
	root, err := os.OpenRoot(to) // charts/ may be a link back into the repository
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	for i, name := range names {
		folder := filepath.Join(subchartFolder, "signet-empty-"+strconv.Itoa(i))
		if err := root.MkdirAll(folder, 0o700); err != nil {
			return err
		}
		description := "apiVersion: v2\nversion: 0.0.0\nname: " + strconv.Quote(name) + "\n"
		if err := root.WriteFile(filepath.Join(folder, chartFile), []byte(description), 0o600); err != nil {
			return err
		}
	}
	return nil
}
