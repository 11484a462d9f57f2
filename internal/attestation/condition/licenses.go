package condition

import (
	"slices"
	"strings"

	"github.com/github/go-spdx/v2/spdxexp"

	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	// maxChoices and maxTerms bound an expression with a denied licence, since go-spdx multiplies out its choices.
	maxChoices = 10
	maxTerms   = 512

	maxRemembered = 4096

	allowedTerm = "LicenseRef-allowed"
	deniedTerm  = "LicenseRef-denied"
)

// DenyLicense refuses the packages that cannot be used without this licence, an SPDX identifier or a LicenseRef.
func (p *Packages) DenyLicense(id string) error {
	valid, _ := spdxexp.ValidateLicenses([]string{id})
	if !valid || strings.ContainsAny(id, " ()") {
		return fault.Invalidf("%q is not one SPDX licence identifier", id).
			WithHint("write it as AGPL-3.0-only, or as LicenseRef-NAME")
	}
	p.licenses = append(p.licenses, licenseKey(id))
	return nil
}

// licenseJudge holds the licences of one SBOM to those that are denied.
type licenseJudge struct {
	denied []string // as licenseKey writes them
	sbom   []byte
	// verdicts remembers the expressions that name a denied licence.
	verdicts map[string]bool
	// references says which of the SBOM's own LicenseRefs stand for a denied licence. It is filled on first use.
	references map[string]bool
	err        error
}

func (p *Packages) licenseJudge(sbom []byte) *licenseJudge {
	return &licenseJudge{denied: p.licenses, sbom: sbom, verdicts: map[string]bool{}}
}

// deniedIn gives the first of a component's licences that is denied, or "". What was only found in its files
// counts unless a licence was concluded, or the declared one offers a denied licence as a choice.
func (j *licenseJudge) deniedIn(c component) string {
	if len(j.denied) == 0 {
		return ""
	}
	judged := c.licenses
	if len(c.found) > 0 && !c.isConcluded && !slices.ContainsFunc(c.licenses, j.namesDenied) {
		judged = c.found
	}
	for _, expression := range judged {
		if j.denies(expression) {
			return expression
		}
	}
	return ""
}

func (j *licenseJudge) namesDenied(text string) bool {
	for word := range strings.FieldsFuncSeq(withIdentifiers(text), isSeparator) {
		if slices.Contains(j.denied, licenseKey(word)) || j.standsForDenied(word) {
			return true
		}
	}
	return false
}

// standsForDenied looks a LicenseRef up, since Trivy makes one of a hash and keeps the licence in its name.
func (j *licenseJudge) standsForDenied(word string) bool {
	const prefix = "licenseref-"
	if len(word) < len(prefix) || !strings.EqualFold(word[:len(prefix)], prefix) {
		return false
	}
	if j.references == nil {
		var names map[string]string
		names, j.err = spdxLicenseNames(j.sbom)
		byName := licenseJudge{denied: j.denied, verdicts: map[string]bool{}, references: map[string]bool{}}
		j.references = map[string]bool{}
		for id, name := range names {
			j.references[id] = byName.denies(name)
		}
	}
	return j.references[strings.ToLower(word)]
}

// denies reports whether every choice that an expression offers has a denied licence in it.
// So does text that names a denied licence and cannot be evaluated.
func (j *licenseJudge) denies(expression string) bool {
	denied, isKnown := j.verdicts[expression]
	if isKnown || !j.namesDenied(expression) {
		return denied
	}
	denied = j.offersNoChoice(expression)
	if len(j.verdicts) < maxRemembered {
		j.verdicts[expression] = denied
	}
	return denied
}

func (j *licenseJudge) offersNoChoice(expression string) bool {
	terms := j.reduce(withIdentifiers(expression))
	reduced := strings.Join(terms, " ")
	if !slices.Contains(terms, deniedTerm) || len(terms) > maxTerms || strings.Count(reduced, " OR ") > maxChoices {
		return true
	}
	satisfied, err := spdxexp.Satisfies(reduced, []string{allowedTerm})
	return err != nil || !satisfied
}

// reduce rewrites each licence as allowed or denied, and drops exceptions. go-spdx takes only a list of what is
// allowed, fails on a licence that it does not know, and lets one version of a licence stand in for another.
func (j *licenseJudge) reduce(expression string) []string {
	spaced := strings.ReplaceAll(strings.ReplaceAll(expression, "(", " ( "), ")", " ) ")
	var terms []string
	var previous string
	for _, word := range strings.Fields(strings.ToUpper(spaced)) {
		switch {
		case word == "WITH" || previous == "WITH":
		case word == "(" || word == ")" || word == "AND" || word == "OR":
			terms = append(terms, word)
		case j.namesDenied(word) || !isChoice(word):
			terms = append(terms, deniedTerm)
		default:
			terms = append(terms, allowedTerm)
		}
		previous = word
	}
	return terms
}
