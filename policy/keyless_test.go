package policy

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/internal/testkit/sigstoretest"
)

// keylessAs is the change that makes a statement trust one keyless identity, itself with changes.
func keylessAs(changes members) members {
	rule := members{"issuer": "https://issuer.example", "subject": "dev@acme.example"}
	for name, value := range changes {
		rule[name] = value
		if value == nil {
			delete(rule, name)
		}
	}
	return members{"trustStores": nil, "trustedIdentities": nil, "keyless": []members{rule}}
}

func TestKeylessConstraints(t *testing.T) {
	const gitHub = "https://token.actions.githubusercontent.com"
	const gitLab = "https://gitlab.com"
	good := keylessAs(nil)
	pattern := func(expression string) members {
		return keylessAs(members{"subject": nil, "subjectPattern": expression})
	}
	for want, changes := range map[string][]members{
		`has no "issuer"`:                {keylessAs(members{"issuer": nil})},
		`neither "subject" nor`:          {keylessAs(members{"subject": nil})},
		"sourceRef is empty":             {keylessAs(members{"sourceRef": ""})},
		"subject is empty":               {pattern("")},
		"missing closing )":              {pattern("(")},
		"unexpected )":                   {pattern("a)|(?:b")},
		`cannot stand beside "subject"`:  {keylessAs(members{"subjectPattern": ".*"})},
		`"issuerPattern" is unknown`:     {keylessAs(members{"issuerPattern": ".*"})},
		"is not a number":                {keylessAs(members{"issuer": gitLab, "sourceRepositoryID": 1.5})},
		"is not a URL":                   {keylessAs(members{"issuer": gitHub, "sourceRepository": "acme/app"})},
		`"keyless" is empty`:             {{"keyless": []members{}}},
		`"keyless" must be a list`:       {{"keyless": true}},
		`cannot stand beside "keyless"`:  {good, {"signers": []members{{"name": "a"}}}},
		"must be true or false":          {{"requireTransparencyLog": "yes"}},
		"cannot require anything":        {good, verifying(members{"level": "skip"})},
		"absent.json":                    {good, {"trustedRoot": "absent.json"}},
		"is not a Sigstore trusted root": {good, {"trustedRoot": "key.pub"}},
		"is a URL, not a path":           {good, {"trustedRoot": "https://tuf.invalid"}},
		`an object with a "tufMirror"`:   {good, {"trustedRoot": members{"tufRoot": "key.pub"}}},
		"https or http URL":              {good, {"trustedRoot": members{"tufMirror": "tuf.invalid"}}},
		"not a valid root.json": {
			good, {"trustedRoot": members{"tufMirror": "https://tuf.invalid", "tufRoot": "key.pub"}},
		},
		"need signers beside them": {{"attestations": []members{{"type": "spdx", "requireTransparencyLog": true}}}},
	} {
		_, err := loadExtended(t, "trustpolicy.json", extendedOf(statement(changes...)))
		requireFault(t, err, fault.ErrInvalid, want)
		require.ErrorContains(t, err, "trustpolicy.json: line ")
	}
}

func TestOtherIssuersChooseTheFormOfTheirClaims(t *testing.T) {
	for _, claims := range []members{
		{"issuer": "https://oidc.circleci.com", "sourceRepository": "github.com/acme/app"},
		{"sourceRepositoryID": "6f1c2a3e-0b7d-4c59-9e21-5d8a7b4c3f10"},
	} {
		_, err := loadExtended(t, "trustpolicy.json", extendedOf(statement(keylessAs(claims))))
		assert.NoError(t, err)
	}
}

func TestDoubtfulKeylessRules(t *testing.T) {
	anyEmployee := keylessAs(members{"subject": nil, "subjectPattern": `.+@acme\.example`})
	overlapping := []members{
		{"name": "a", "keyless": keylessAs(nil)["keyless"]},
		{"name": "b", "keyless": anyEmployee["keyless"]},
	}
	for want, change := range map[string]members{
		"may count twice":       {"trustedIdentities": nil, "threshold": 2, "signers": overlapping},
		"trusts everyone":       keylessAs(members{"subject": nil, "subjectPattern": ".*"}),
		"is compared exactly":   keylessAs(members{"subject": "*@acme.example"}),
		`"/*" means slashes`:    keylessAs(members{"sourceRefPattern": "refs/tags/*"}),
		`"trustedRoot" has no `: {"trustedRoot": members{"tufMirror": "https://tuf.invalid"}},
		"":                      keylessAs(members{"subject": nil, "subjectPattern": ".*", "sourceRepositoryID": 7}),
	} {
		p, err := loadExtended(t, "trustpolicy.json", extendedOf(statement(change)))
		require.NoError(t, err)
		assert.Contains(t, strings.Join(p.Warnings(), "\n"), want)
		assert.Equal(t, want == "", len(p.Warnings()) == 0)
	}
}

func TestSigstoreSettingsPassInwardsOnly(t *testing.T) {
	p, err := loadExtended(t, "trustpolicy.yaml", `
version: signet/1
trustedRoot: {tufMirror: "https://policy.invalid"}
trustPolicies:
  - name: first
    registryScopes: [registry.example/a]
    signatureVerification: {level: strict}
    trustedRoot: {tufMirror: "https://statement.invalid"}
    requireTransparencyLog: true
    signers:
      - name: own
        keyless: &id {issuer: i, subject: s, sourceRepositoryID: 7}
        trustedRoot: {tufMirror: "https://signer.invalid"}
        requireTransparencyLog: false
      - {name: heir, publicKeys: [key.pub]}
    attestations: [{type: spdx, publicKeys: [key.pub]}]
  - name: second
    registryScopes: [registry.example/b]
    signatureVerification: {level: strict}
    keyless: *id
`)
	require.NoError(t, err)
	first := p.Statements()[0]
	for _, c := range []struct {
		signer      *Signer
		mirror      string
		requiresLog bool
	}{
		{first.Signatures().Signers[0], "signer", false},
		{first.Signatures().Signers[1], "statement", true},
		{first.Attestations()[0].Signers[0], "statement", true},
		{p.Statements()[1].signer(), "policy", false},
	} {
		assert.Equal(t, "https://"+c.mirror+".invalid", keyless.TrustOf(c.signer).Source.Mirror.String())
		assert.Equal(t, c.requiresLog, keyless.TrustOf(c.signer).RequiresLog)
	}
}

func TestTheTrustedRootIsPartOfTheFingerprint(t *testing.T) {
	dir := configWith(t, extendedOf(statement(keylessAs(nil), members{"trustedRoot": "root.json"})))
	write(t, dir, "root.json", sigstoretest.New().TrustedRoot())
	before := mustLoad(t, dir).Fingerprint()
	assert.Equal(t, before, mustLoad(t, dir).Fingerprint())
	write(t, dir, "root.json", sigstoretest.New().TrustedRoot())
	assert.NotEqual(t, before, mustLoad(t, dir).Fingerprint())
}

func TestADirectKeylessIdentityNeedsIssuerAndSubject(t *testing.T) {
	for _, identity := range []KeylessIdentity{
		{},
		{Subject: "s"},
		{Issuer: "i", GitHubWorkflowRef: "main"},
		{Issuer: "i", Subject: "s", SubjectRegexp: "s"},
		{IssuerRegexp: "(", Subject: "s"},
	} {
		_, err := New(Trust{Keyless: []KeylessIdentity{identity}})
		assert.ErrorIs(t, err, fault.ErrInvalid, identity)
	}
}
