package render

import (
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
)

// helmRefusal is helm's own failure to render a chart that has its dependencies.
type helmRefusal struct{ error }

func (h helmRefusal) Unwrap() error { return h.error }

func (r *Renderer) helmError(c chart, err error) error {
	said := strings.Join(strings.Fields(err.Error()), " ")
	if _, missing, found := strings.Cut(said, "missing in charts/ directory: "); found {
		return r.errMissing(c, missing)
	}
	refusal := fault.Invalidf("the Helm chart does not render: %.600s", said).
		WithHint("give the values that it needs with --values or --set; " +
			"if you do not deploy it, leave it out with --exclude")
	return helmRefusal{error: refusal}
}

// isShelved reports whether a chart is an archive that only lies in the folder, as the old releases in a
// chart repository do. Values, like --strict, show that the user wants each chart checked.
func (r *Renderer) isShelved(c chart) bool {
	wasFound := r.scope.discovered && c.path != r.scope.root
	hasValues := len(r.opts.Values) > 0 || len(r.opts.Set) > 0 || c.settingsFile != nil
	return c.packaged && wasFound && !hasValues && !r.host.Strict
}

// warnOfShelved names an archive that does not render, and the images in its values.
func (r *Renderer) warnOfShelved(c chart, refusal helmRefusal, start source.Place) {
	const warning = "the images of this archive are not verified, since %s; " +
		"if you deploy it, name it with -f and give its values"
	r.host.Found.Warnf(start, warning, refusal.Error())
	r.scope.noteValues(c, nil, nil)
}

// errUnreadable names the chart's file that made helm's output unreadable, since a line of the output is in no file.
func errUnreadable(output []byte, discovered bool, err error) error {
	for _, part := range strings.Split("\n"+string(output), "\n---\n# Source: ")[1:] {
		name, content, _ := strings.Cut(part, "\n")
		_, cause := parse([]byte(content), discovered)
		if cause == nil {
			continue
		}
		problem := strings.Replace(cause.Error(), " at or after this line", "", 1)
		unreadable := fault.Invalidf("what the Helm chart renders from %.200q cannot be read: %s", name, problem)
		if strings.Contains("/"+name, "/crds/") && source.TemplateIndex(content) >= 0 {
			return unreadable.WithHint("helm fills in no template in crds/: remove it, or move the file to templates/")
		}
		return unreadable.WithHint("mend that file; helm template --include-crds shows what it renders")
	}
	return fault.Invalidf("what the Helm chart renders cannot be read: %w", err)
}
