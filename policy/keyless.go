package policy

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
)

const gitLabIssuer = "https://gitlab.com"

// sigstoreSettings pass from a policy to its statements, and from those to their attestations and signers.
type sigstoreSettings struct {
	root        *namedRoot
	requiresLog bool
}

// namedRoot is a "trustedRoot" that has been read.
type namedRoot struct {
	source keyless.Source
	// path is empty for a TUF repository.
	path   string
	line   int
	isUsed bool
}

// enter puts d's settings in force until leave is called.
func (b *builder) enter(d sigstoreDocument) (leave func(), err error) {
	outer := b.inherited
	b.inherited, err = b.sigstoreSettings(d)
	return func() { b.inherited = outer }, err
}

func (b *builder) sigstoreSettings(d sigstoreDocument) (sigstoreSettings, error) {
	settings := b.inherited
	if d.requiresLog != nil {
		settings.requiresLog = *d.requiresLog
	}
	if d.root == nil {
		return settings, nil
	}
	root, err := b.readRoot(*d.root)
	if err != nil {
		return settings, b.errorf(d.root.line, "%w", err)
	}
	b.roots = append(b.roots, root)
	settings.root = root
	return settings, nil
}

func (b *builder) readRoot(d rootDocument) (root *namedRoot, err error) {
	root = &namedRoot{line: d.line}
	if d.file == "" {
		root.source.Mirror, err = b.readMirror(d)
		return root, err
	}
	if strings.Contains(d.file, "://") {
		return nil, fault.Invalidf(`"trustedRoot" is a URL, not a path`).
			WithHint(`for a TUF repository, write "trustedRoot": {"tufMirror": URL}`)
	}
	root.path = b.resolve(d.file)
	if i := slices.IndexFunc(b.roots, func(other *namedRoot) bool { return other.path == root.path }); i >= 0 {
		root.source = b.roots[i].source
		return root, nil
	}
	data, err := b.readNamedFile(root.path, keyless.MaxRootSize)
	if err != nil {
		return nil, err
	}
	root.source.File, err = keyless.ParseRoot(data, root.path)
	return root, err
}

func (b *builder) readMirror(d rootDocument) (keyless.Mirror, error) {
	if d.tufRoot == nil {
		return keyless.NewMirror(d.mirror.text, nil)
	}
	data, err := b.readNamedFile(b.resolve(d.tufRoot.text), keyless.MaxRootSize)
	if err != nil {
		return keyless.Mirror{}, err
	}
	return keyless.NewMirror(d.mirror.text, data)
}

func (b *builder) warnOfUnusedRoots() {
	b.statement = ""
	for _, root := range b.roots {
		if !root.isUsed {
			b.warnf(root.line, `"trustedRoot" has no effect: no signer that it applies to is keyless or needs a log`)
		}
	}
}

// sigstoreTrust joins a signer's keyless identities with the settings in force.
func (b *builder) sigstoreTrust(d sigstoreDocument) (keyless.Trust, error) {
	trust := keyless.Trust{RequiresLog: b.inherited.requiresLog}
	if len(d.rules) > maxIdentities {
		return trust, b.errorf(d.rules[0].line, "it has more than the limit of %d keyless identities", maxIdentities)
	}
	for _, written := range d.rules {
		rule, err := b.rule(written)
		if err != nil {
			return trust, err
		}
		trust.Rules = append(trust.Rules, rule)
	}
	if root := b.inherited.root; root != nil && trust.NeedsRoot() {
		root.isUsed = true
		trust.Source = root.source
	}
	return trust, nil
}

func (b *builder) rule(d ruleDocument) (keyless.Rule, error) {
	var rule keyless.Rule
	for _, written := range d.conditions {
		condition, err := b.condition(written)
		if err != nil {
			return nil, b.errorf(written.value.line, "%w", err)
		}
		rule = append(rule, condition)
	}
	issuer, found := rule.On(keyless.Issuer)
	if !found {
		return nil, b.errorf(d.line, `the keyless identity has no "issuer"`).
			WithHint(`any provider could claim its subject; GitHub Actions is %q`, keyless.GitHubIssuer)
	}
	for _, written := range d.conditions {
		if err := checkClaimForm(issuer.Value, written); err != nil {
			return nil, b.errorf(written.value.line, "%w", err)
		}
	}
	subject, found := rule.On(keyless.Subject)
	if !found {
		return nil, b.errorf(d.line, `the keyless identity has neither "subject" nor "subjectPattern"`)
	}
	const stranger = "https://stranger.example/any@thing"
	if len(rule) == 2 && subject.Accepts(stranger) {
		b.warnf(d.line, "this keyless identity trusts everyone who has an account with its issuer")
	}
	return rule, nil
}

// checkClaimForm refuses a value that the issuer never gives. Fulcio leaves the form to each issuer: CircleCI's
// repository, for one, has no scheme.
func checkClaimForm(issuer string, d conditionDocument) error {
	value := d.value.text
	hasKnownForms := strings.HasPrefix(issuer, keyless.GitHubIssuer) || issuer == gitLabIssuer
	isNumeric := strings.Trim(value, "0123456789") == ""
	switch {
	case !hasKnownForms || d.isPattern:
	case d.claim == keyless.SourceRepositoryID && !isNumeric:
		return fault.Invalidf("the %s %q is not a number", d.claim, value)
	case d.claim == keyless.SourceRepository && !strings.Contains(value, "://"):
		return fault.Invalidf("the %s %q is not a URL", d.claim, value).
			WithHint("write it as the certificate does, such as https://github.com/OWNER/NAME")
	}
	return nil
}

// sharesPattern reports whether a subject's pattern in one list evidently covers a subject of the other.
func sharesPattern(rules, others []keyless.Rule) bool {
	for _, rule := range rules {
		overlaps := func(other keyless.Rule) bool { return coversSubject(rule, other) || coversSubject(other, rule) }
		if slices.ContainsFunc(others, overlaps) {
			return true
		}
	}
	return false
}

func coversSubject(wide, narrow keyless.Rule) bool {
	issuer, _ := wide.On(keyless.Issuer)
	otherIssuer, _ := narrow.On(keyless.Issuer)
	subject, _ := wide.On(keyless.Subject)
	other, _ := narrow.On(keyless.Subject)
	if issuer.Value != otherIssuer.Value || subject.Pattern == nil {
		return false
	}
	return subject.Value == other.Value || subject.Accepts(other.Value)
}

func (b *builder) condition(d conditionDocument) (keyless.Condition, error) {
	value := d.value.text
	switch {
	case value == "":
		return keyless.Condition{}, fault.Invalidf("the keyless identity's %s is empty", d.claim)
	case !d.isPattern:
		if strings.Contains(value, wildcard) {
			b.warnf(d.value.line, `the %s %q is compared exactly, "*" included`, d.claim, value)
		}
		return keyless.Condition{Claim: d.claim, Value: value}, nil
	}
	if strings.Contains(value, "/*") {
		b.warnf(d.value.line, `%q is a regular expression, in which "/*" means slashes; any text is ".*"`, value)
	}
	// Compiled alone first, it cannot close the group that anchors it.
	condition, err := patternCondition(d.claim, value)
	if err != nil {
		return condition, err
	}
	condition.Pattern, err = regexp.Compile(`\A(?:` + value + `)\z`)
	return condition, err
}

// patternCondition accepts a value of which any part matches.
func patternCondition(claim keyless.Claim, expression string) (keyless.Condition, error) {
	pattern, err := regexp.Compile(expression)
	if err != nil {
		return keyless.Condition{}, fault.Invalidf("the pattern for the %s: %w", claim, err)
	}
	return keyless.Condition{Claim: claim, Value: expression, Pattern: pattern}, nil
}

// KeylessIdentity names signers that have a certificate from Fulcio, as cosign's flags
// do. It needs an issuer and a subject, each either exact or as a regular
// expression. An expression matches any part of the value, unless it has ^ and $.
type KeylessIdentity struct {
	Issuer, IssuerRegexp   string
	Subject, SubjectRegexp string
	// Each of these that is set must be the certificate's claim about the run of GitHub Actions.
	GitHubWorkflowRepository, GitHubWorkflowRef, GitHubWorkflowSHA, GitHubWorkflowName, GitHubWorkflowTrigger string
}

func directRules(given []KeylessIdentity) ([]keyless.Rule, error) {
	var rules []keyless.Rule
	for _, identity := range given {
		issuer, issuerErr := directCondition(keyless.Issuer, identity.Issuer, identity.IssuerRegexp)
		subject, subjectErr := directCondition(keyless.Subject, identity.Subject, identity.SubjectRegexp)
		if err := cmp.Or(issuerErr, subjectErr); err != nil {
			return nil, err
		}
		rule := keyless.Rule{
			issuer,
			subject,
			{Claim: keyless.GitHubWorkflowRepository, Value: identity.GitHubWorkflowRepository},
			{Claim: keyless.GitHubWorkflowRef, Value: identity.GitHubWorkflowRef},
			{Claim: keyless.GitHubWorkflowSHA, Value: identity.GitHubWorkflowSHA},
			{Claim: keyless.GitHubWorkflowName, Value: identity.GitHubWorkflowName},
			{Claim: keyless.GitHubWorkflowTrigger, Value: identity.GitHubWorkflowTrigger},
		}
		rules = append(rules, slices.DeleteFunc(rule, func(c keyless.Condition) bool { return c.Value == "" }))
	}
	return rules, nil
}

func directCondition(claim keyless.Claim, exact, expression string) (keyless.Condition, error) {
	switch {
	case (exact == "") == (expression == ""):
		const reason = "a keyless identity needs its %s, either exact or as a regular expression"
		return keyless.Condition{}, fault.Invalidf(reason, claim)
	case exact == "":
		return patternCondition(claim, expression)
	}
	return keyless.Condition{Claim: claim, Value: exact}, nil
}
