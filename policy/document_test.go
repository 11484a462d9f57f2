package policy

import (
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
)

const sample = `{
  "version": "1.0",
  "trustPolicies": [
    {
      "name": "prod",
      "registryScopes": ["registry.example/app"],
      "signatureVerification": {"level": "strict", "override": {"expiry": "log"}},
      "trustStores": ["ca:acme"],
      "trustedIdentities": ["x509.subject: C=US, ST=WA, O=Acme"]
    }
  ]
}
`

func edited(old, with string) string { return strings.Replace(sample, old, with, 1) }

func TestFilesAsSaved(t *testing.T) {
	for name, content := range map[string]string{
		"BOM":        "\ufeff" + sample,
		"CRLF":       strings.ReplaceAll(sample, "\n", "\r\n"),
		"CR":         strings.ReplaceAll(sample, "\n", "\r"),
		"UTF-16":     "\xff\xfe" + strings.Join(strings.Split(sample, ""), "\x00") + "\x00",
		"DOS ending": sample + "\x1a",
		"other case": strings.NewReplacer(
			"version",
			"Version",
			"trustStores",
			"TRUSTSTORES",
			"level",
			"Level",
		).Replace(sample),
		"null": edited(`"level"`, `"verifyTimestamp": null, "level"`),
	} {
		t.Run(name, func(t *testing.T) {
			p := mustLoad(t, configWith(t, content))
			s, err := p.ForRepository("registry.example/app")
			require.NoError(t, err)
			got := []any{s.Name(), s.Level(), s.Action(Expiry), s.HasStore(CA)}
			require.Equal(t, []any{"prod", "strict", Log, true}, got)
			require.Equal(t, []string{acme}, s.signer().Identities())
			require.Empty(t, p.Warnings())
		})
	}
}

func TestMalformedDocuments(t *testing.T) {
	for want, content := range map[string]string{
		"the input is empty":                              "",
		"the policy must be an object":                    "[]",
		"the version is missing":                          "{}",
		`line 2: unsupported trust policy version "2.0"`:  `{"trustPolicies": 7,` + "\n" + `"version": "2.0"}`,
		`line 2: "version" must be a string`:              edited(`"1.0"`, "1.0"),
		"has no statements":                               `{"version": "1.0", "trustPolicies": []}`,
		"a statement must be an object":                   `{"version": "1.0", "trustPolicies": ["x"]}`,
		`duplicate JSON key "name"`:                       edited(`"name"`, `"name": "a", "name"`),
		`duplicate JSON key "expiry"`:                     edited(`"expiry"`, `"expiry": "enforce", "expiry"`),
		`line 7: statement "prod": duplicate JSON key`:    edited(`"level"`, `"LEVEL": "skip", "level"`),
		`"trustStores" and "truſtStores" are the same`:    edited(`["ca:acme"]`, `null, "truſtStores": ["ca:evil"]`),
		`line 8: statement "prod": "trustStores" must be`: edited(`["ca:acme"]`, `"ca:acme"`),
		"must hold only strings":                          edited(`["ca:acme"]`, `["ca:acme", null]`),
		`"override" must be an object`:                    edited(`{"expiry": "log"}`, `["expiry"]`),
		"line 13, column 1: there is more text":           sample + sample,
		"JSON has no comments":                            edited(`"prod",`, `"prod", // ours`),
		"remove the Markdown fence":                       "```json\n" + sample + "```",
		"no comma after the last":                         edited(`"ca:acme"`, `"ca:acme",`),
		"double each backslash":                           edited("Acme", `Acme\, Inc.`),
		"plain double quotes":                             edited(`"prod"`, "“prod”"),
		"save the file as UTF-8":                          edited("Acme", "Acm\xe9"),
		"cut off":                                         sample[:len(sample)-3],
		"damaged UTF-16":                                  "\xff\xfe{",
		"line 1: past the limit":                          strings.Repeat("[", 1000),
		"limit of 500000 values":                          "[" + strings.Repeat("0,", maxValues) + "0]",
	} {
		t.Run(want, func(t *testing.T) { requireInvalid(t, content, want) })
	}
	_, err := Load(configWith(t, sample+strings.Repeat(" ", maxPolicySize)), LoadOptions{})
	requireFault(t, err, fault.ErrInvalid, "larger than the limit")
}

func TestStatementConstraints(t *testing.T) {
	var many []string
	for i := range maxIdentities + 1 {
		many = append(many, acme+strconv.Itoa(i))
	}
	skip := members{"level": "skip"}
	skipWithOverride := members{"level": "skip", "override": members{"expiry": "log"}}
	for want, change := range map[string]members{
		"has no name":                            {"name": nil},
		"level is missing":                       {"signatureVerification": nil},
		`unknown verification level "Strict"`:    verifying(members{"level": "Strict"}),
		`unknown verifyTimestamp "never"`:        verifying(members{"level": "strict", "verifyTimestamp": "never"}),
		`"skip" cannot have overrides`:           verifying(skipWithOverride),
		`"skip" cannot have trust stores`:        {"signatureVerification": skip, "trustedIdentities": nil},
		"or trusted identities":                  {"signatureVerification": skip, "trustStores": nil},
		`"integrity" cannot be overridden`:       overriding(members{"integrity": "log"}),
		`"Expiry" cannot be overridden`:          overriding(members{"Expiry": "log"}),
		`"authenticity" cannot be skipped`:       overriding(members{"authenticity": "skip"}),
		`"authenticTimestamp" cannot be skipped`: overriding(members{"authenticTimestamp": "skip"}),
		`"expiry" cannot be skipped`:             overriding(members{"expiry": "skip"}),
		`unknown action "warn"`:                  overriding(members{"revocation": "warn"}),
		"no registry scopes":                     scopes(),
		`scope "*" cannot be listed with`:        scopes("*", "a.example/b"),
		"already listed":                         scopes("a.example/b", "a.example/b"),
		"no trust stores":                        stores(),
		"has no type":                            stores("acme"),
		"unknown type":                           stores("CA:acme"),
		`"ca:" has an invalid name`:              stores("ca:"),
		`"ca:." has an invalid name`:             stores("ca:."),
		`"ca:.." has an invalid name`:            stores("ca:.."),
		`"ca:../tsa/x" has an invalid name`:      stores("ca:../tsa/x"),
		`"ca:a\\b" has an invalid name`:          stores(`ca:a\b`),
		"no trusted identities":                  trusting(),
		`identity "*" cannot be listed with`:     trusting(acme, "*"),
		`"" has no prefix`:                       trusting(""),
		`O=Acme" has no prefix`:                  trusting("C=US, ST=WA, O=Acme"),
		"subject is empty":                       trusting("x509.subject:"),
		"lacks C":                                trusting("x509.subject: c=US, ST=WA, O=Acme"),
		"lacks ST":                               trusting("x509.subject: C=US, O=Acme"),
		"lacks O":                                trusting("x509.subject: C=US, S=WA, O="),
		"repeats ST":                             trusting(acme + ", S=OR"),
		"repeats CN":                             trusting(acme + ", CN=a, CN=b"),
		"unescaped +":                            trusting(acme + "+CN=a"),
		`CN=a" overlaps with`:                    trusting(acme, acme+", CN=a"),
		`C=US" overlaps with`:                    trusting(acme+", CN=a", "x509.subject: O=Acme,S=WA,C=US"),
		"limit of 2048 trusted identities":       trusting(many...),
	} {
		t.Run(want, func(t *testing.T) { requireInvalid(t, policyOf(statement(change)), want) })
	}
	requireInvalid(t, policyOf(statement(), statement(scopes("*"))), "the same name")
	requireInvalid(t, policyOf(statement(), statement(named("b"))),
		`statement "b": scope "registry.example/app" is already listed in statement "prod"`)
	requireInvalid(t, policyOf(statement(scopes("*")), statement(named("b"), scopes("*"))),
		"only one statement can be global")
	requireInvalid(t, edited("O=Acme", "CN=x"), `trustpolicy.json: line 9: statement "prod": identity`)
}

func TestWarnings(t *testing.T) {
	for want, content := range map[string]string{
		`line 2: the unknown member "$schema"`: edited(
			`"version"`,
			`"$schema": {"a": [1]}, "version"`,
		),
		`line 7: statement "prod": the unknown member "overides"`: edited("override", "overides"),
		`unknown member "globalPolicy"`:                           edited(`"name"`, `"globalPolicy": true, "name"`),
		`"docker.io/acme/app", which must be written in full`:     edited("registry.example/app", "acme/app"),
		`"docker.io/library/nginx"`:                               edited("registry.example/app", "docker.io/nginx"),
		"no effect without a tsa store": edited(
			`"level"`,
			`"verifyTimestamp": "always", "level"`,
		),
		`another spelling of a repository in statement "prod"`: policyOf(
			statement(),
			statement(named("b"), scopes("Registry.Example/app")),
		),
		"trusts no signer": edited("ca:acme", "tsa:acme"),
		"unknown attribute Unit, so it matches no certificate": edited("O=Acme", "O=Acme, Unit=x"),
		"notation does not know the attribute E":               edited("O=Acme", "O=Acme, E=a@b"),
		"notation refuses a policy that repeats OU":            edited("O=Acme", "O=Acme, OU=a, OU=b"),
		"left to a verification plugin":                        edited("x509.subject", "X509.Subject"),
	} {
		t.Run(want, func(t *testing.T) {
			warnings := mustLoad(t, configWith(t, content)).Warnings()
			require.Len(t, warnings, 1)
			require.Contains(t, warnings[0], want)
		})
	}
	noisy := members{}
	for i := range 2 * maxWarnings {
		noisy[strconv.Itoa(i)] = i
	}
	require.Len(t, mustLoad(t, configWith(t, policyOf(statement(noisy)))).Warnings(), maxWarnings+1)
}

func FuzzPolicy(f *testing.F) {
	f.Add(sample, "registry.example/app")
	f.Add(policyOf(statement(skipping), statement(named("b"), scopes("*"), trusting("a:b"))), "https://[::1]:5/A:b@c")
	dir := filepath.Join(f.TempDir(), "absent")
	f.Fuzz(func(t *testing.T, content, name string) {
		file := &policyFile{path: "policy"}
		doc, err := file.decode([]byte(content), artifacts)
		var p *Policy
		if err == nil {
			p, err = build(file, doc, artifacts, newStoreSet(folder{dir: dir}))
		}
		if err != nil {
			require.ErrorIs(t, err, fault.ErrInvalid)
			return
		}
		if s, err := p.ForRepository(name); err == nil && s.Skips() && s != p.global {
			require.Contains(t, s.Scopes(), name)
		}
	})
}
