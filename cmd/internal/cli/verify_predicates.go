package cli

import (
	"slices"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/cmd/internal/console"
)

// printPredicates gives standard output the predicates of a reference that passes, one of each type.
func printPredicates(g *flags.Global, entry report.Entry) {
	if entry.Exit != console.Done {
		return
	}
	var printedTypes []string
	for _, signature := range entry.Signatures {
		if signature.Predicate == nil || slices.Contains(printedTypes, signature.PredicateType) {
			continue
		}
		printedTypes = append(printedTypes, signature.PredicateType)
		g.Product(signature.Predicate)
	}
}
