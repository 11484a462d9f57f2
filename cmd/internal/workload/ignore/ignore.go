// Package ignore decides which files and folders the user has excluded. Patterns are
// written as in .gitignore; the globs themselves are left to doublestar.
package ignore

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	// FileName is the name of a file of patterns, which hold for its folder and all below it.
	FileName = ".signetignore"
	// MaxRules bounds the patterns that hold for one folder.
	MaxRules = 1000
	// maxPattern bounds the length of a pattern.
	maxPattern = 1024
)

// Rule is one pattern.
type Rule struct {
	// Pattern is as it was written.
	Pattern string
	// Includes is set for a pattern that starts with "!", which takes back an earlier one.
	Includes bool

	// base is the absolute path, with a final separator, of the folder that glob starts in.
	base        string
	glob        string
	onlyFolders bool
}

// Rules are in rising order of precedence.
type Rules []Rule

// Match gives the rule that decides about an absolute path, if any does.
func (rules Rules) Match(path string, isFolder bool) (Rule, bool) {
	for _, rule := range slices.Backward(rules) {
		relative, isBelow := strings.CutPrefix(path, rule.base)
		applies := isBelow && (isFolder || !rule.onlyFolders)
		if applies && doublestar.MatchUnvalidated(rule.glob, filepath.ToSlash(relative)) {
			return rule, true
		}
	}
	return Rule{}, false
}

// FromFlag gives the rules for a pattern from the command line, below an absolute folder.
// A pattern that is a path into that folder, as a shell completes it, means that path too.
func FromFlag(pattern, folder string) (Rules, error) {
	rule, err := parse(filepath.ToSlash(pattern), folder)
	if err != nil {
		return nil, fault.Invalidf("cannot exclude %.200q: %w", pattern, err)
	}
	rule.Pattern = pattern
	absolute, _ := filepath.Abs(strings.TrimPrefix(pattern, "!")) // on an error, it is in no folder
	relative, isInside := strings.CutPrefix(absolute, rule.base)
	asPath := rule
	asPath.glob = filepath.ToSlash(relative)
	if !isInside || !doublestar.ValidatePattern(asPath.glob) {
		return Rules{rule}, nil
	}
	return Rules{rule, asPath}, nil
}

// Append gives rules and, after them, those of a file in an absolute folder.
func (rules Rules) Append(file *source.File, folder string) (Rules, error) {
	all := slices.Clone(rules)
	offset := 0
	for line := range strings.SplitSeq(strings.ReplaceAll(file.Content, "\r", "\n"), "\n") {
		place := file.At(offset)
		offset += len(line) + 1
		pattern := strings.Trim(line, " \t\u00a0\u200b\ufeff\x00\x1a")
		if pattern == "" || pattern[0] == '#' {
			continue
		}
		rule, err := parse(pattern, folder)
		if err != nil {
			return nil, fault.Invalidf("%s: %w", place, err)
		}
		all = append(all, rule)
		if len(all) > MaxRules {
			return nil, fault.Invalidf("%s: there are more than the limit of %d patterns", place, MaxRules)
		}
	}
	return all, nil
}

func parse(pattern, folder string) (Rule, error) {
	const separator = string(filepath.Separator)
	rule := Rule{Pattern: pattern, base: strings.TrimSuffix(folder, separator) + separator}
	rule.glob, rule.Includes = strings.CutPrefix(pattern, "!")
	rule.glob, rule.onlyFolders = strings.CutSuffix(rule.glob, "/")
	isAnchored := strings.Contains(rule.glob, "/")
	rule.glob = strings.TrimPrefix(strings.TrimPrefix(rule.glob, "./"), "/")
	switch {
	case rule.glob == "":
		return Rule{}, fault.Invalidf("the pattern is empty")
	case len(pattern) > maxPattern:
		return Rule{}, fault.Invalidf("the pattern is longer than the limit of %d bytes", maxPattern)
	case strings.Count(pattern, "**")+strings.Count(pattern, "{") > 4:
		return Rule{}, fault.Invalidf("the pattern has more than the limit of four ** and {")
	case !doublestar.ValidatePattern(rule.glob):
		return Rule{}, fault.Invalidf("the pattern has an unclosed [ or {, or ends in a backslash")
	case hasWindowsSeparator(rule.glob):
		return Rule{}, fault.Invalidf("the pattern has a backslash between names").WithHint("write / on every system")
	}
	if !isAnchored {
		rule.glob = "**/" + rule.glob
	}
	if strings.HasSuffix(rule.glob, "/**") { // what is in the folder, so that a later pattern can take some of it back
		rule.glob += "/*"
	}
	return rule, nil
}

// hasWindowsSeparator reports whether a backslash comes before something that needs no escape.
func hasWindowsSeparator(glob string) bool {
	_, after, found := strings.Cut(glob, `\`)
	return found && after != "" && !strings.ContainsAny(after[:1], `\*?[]{}!# `)
}
