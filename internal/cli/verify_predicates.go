package cli

import (
	"context"
	"slices"

	"github.com/signet-oci/signet/internal/cli/console"
	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/cli/report"
)

// runForPredicates gives standard output to the predicates of the references that pass, one of each type.
func (f *verifyFlags) runForPredicates(ctx context.Context, g *flags.Global, targets []target, verify job) error {
	verify.print = func(entry report.Entry) {
		var printed []string
		for _, s := range entry.Signatures {
			if entry.Exit == console.Done && s.Predicate != nil && !slices.Contains(printed, s.PredicateType) {
				printed = append(printed, s.PredicateType)
				g.Product(s.Predicate)
			}
		}
	}
	return f.run(ctx, g.Aside(), targets, verify)
}
