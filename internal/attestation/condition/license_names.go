package condition

import (
	"regexp"
	"strings"
	"sync"
)

// licenseKey is the same for all spellings of one version of a licence.
func licenseKey(id string) string {
	key := strings.ToLower(id[strings.LastIndex(id, ":")+1:]) // a DocumentRef may stand before the colon
	key = strings.TrimPrefix(key, "licenseref-")
	for _, suffix := range []string{".", "+", "-only", "-or-later"} {
		key = strings.TrimSuffix(key, suffix)
	}
	for _, family := range []string{"gpl", "lgpl", "agpl"} {
		version, isGNU := strings.CutPrefix(key, family)
		if isGNU {
			// Debian writes GPL-2 and RPM GPLv2, and a deprecated SPDX identifier has its exception in it.
			version, _, _ = strings.Cut(version, "-with-")
			return family + strings.TrimSuffix(strings.TrimLeft(version, "-v"), ".0")
		}
	}
	return key
}

var gnuTitle = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)(?:gnu +)?(?:(a)ffero +|(l)esser +|(l)ibrary +)?general public licen[cs]e` +
		`(?: *\(\w+\))?,? *(?:version|v\.?)? *(\d(?:\.\d)?)`)
})

// withIdentifiers shortens the titles of GNU's licences, which is how Maven and PyPI name them.
func withIdentifiers(text string) string {
	if !strings.Contains(text, " ") || !strings.Contains(strings.ToLower(text), "general public") {
		return text
	}
	return gnuTitle().ReplaceAllString(text, "${1}${2}${3}GPL-${4}")
}

func isSeparator(r rune) bool { return r <= ' ' || strings.ContainsRune(`(),;/:|&"'[]`, r) }

// isStated reports whether SPDX's field has a value.
func isStated(license string) bool {
	return license != "" && !strings.EqualFold(license, "NOASSERTION") && !strings.EqualFold(license, "NONE")
}

// isChoice reports whether a word after OR can be another licence. In "GPL-2.0 or later" it is not.
func isChoice(word string) bool {
	return isStated(word) && !containsFold([]string{"later", "newer", "higher", "greater", "above"}, word)
}
