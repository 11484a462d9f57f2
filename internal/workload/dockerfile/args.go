package dockerfile

import (
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/workload/expand"
	"github.com/signet-oci/signet/internal/workload/source"
)

// MaxArgs bounds the arguments that are declared before the first FROM.
const MaxArgs = 1000

// predefined are the arguments that a builder sets. They are unknown, not unset: no default applies.
func predefined(given map[string]expand.Value) map[string]expand.Value {
	globals := map[string]expand.Value{}
	for _, name := range []string{
		"BUILDPLATFORM", "BUILDOS", "BUILDOSVERSION", "BUILDARCH", "BUILDVARIANT",
		"TARGETPLATFORM", "TARGETOS", "TARGETOSVERSION", "TARGETARCH", "TARGETVARIANT", "TARGETSTAGE",
	} {
		value, set := given[name]
		if !set {
			value.Err = fault.Invalidf("the variable %s is known only to the builder", name).
				WithHint("give it with --build-arg %s=VALUE, in one run for each value", name)
		}
		globals[name] = value
	}
	return globals
}

func (r *reader) lookup(name string) (expand.Value, bool) {
	value, set := r.globals[name]
	return value, set
}

// declare reads ARG. Only those before the first FROM can make an image.
func (r *reader) declare(arguments source.Text) error {
	all, _ := words(arguments, r.escape)
	for _, word := range all {
		name, fallback, hasDefault := word.Cut("=")
		value, given := r.Args[name.Value]
		if r.stageCount > 0 {
			const why = "a stage also uses"
			value.Text.Fix(why)
			if !hasDefault {
				r.globals[name.Value].Text.Fix(why)
			}
			continue
		}
		if !given && hasDefault {
			value.Text, value.Err = expand.Dockerfile(fallback, r.escape, r.lookup)
			value.Text = value.Text.Through(&source.Variable{Name: name.Value})
		}
		if given || hasDefault {
			r.globals[name.Value] = value
		}
		if len(r.globals) > MaxArgs {
			return fault.Invalidf("there are more than the limit of %d arguments", MaxArgs)
		}
	}
	return nil
}
