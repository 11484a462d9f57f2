package flags

import (
	"fmt"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/trustfiles"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/policy"
)

// Trust says whom to trust, and how to check revocation.
type Trust struct {
	policyFile string

	// These stand in for a policy.
	cas        []string
	identities []string
	publicKeys PublicKeys
	tsaRoots   []string
	keyless    keylessTrust

	revocation   trustfiles.Revocation
	metadata     Pairs
	pluginConfig Pairs
}

// Register adds the flags to set.
func (t *Trust) Register(set *pflag.FlagSet) {
	set.StringVar(&t.policyFile, "policy", "", "trust policy `file` (default: the one in the configuration folder)")
	set.StringArrayVar(&t.cas, "ca", nil, "root certificate `file` to trust in place of a policy (needs --identity)")
	set.StringArrayVar(&t.identities, "identity", nil,
		"signer's `subject` to trust, such as \"C=US, ST=WA, O=Acme, CN=ci\" (needs --ca)")
	t.publicKeys.Register(set, "public key `file` to trust in place of a policy, such as cosign.pub")
	set.StringArrayVar(&t.tsaRoots, "tsa-root", nil,
		"timestamp authority's root certificate `file`; a timestamp is then required (needs --ca or --public-key)")
	t.keyless.register(set)
	set.BoolVar(&t.revocation.Offline, "offline", false,
		"contact nothing but the registry; take revocation and the trusted root from files and the cache")
	set.StringArrayVar(&t.revocation.CRLFiles, "crl", nil, "certificate revocation list `file`")
	set.DurationVar(&t.revocation.Timeout, "revocation-timeout", 0,
		"time allowed for each revocation request (default 2s for OCSP, 5s for a CRL)")
	AllowOverride(set, "revocation-timeout")
	set.VarP(&t.metadata, "user-metadata", "m", "metadata that the signature must have")
	set.Var(&t.pluginConfig, "plugin-config", "setting that is passed to a verification plugin")
}

// PolicyLoader is policy.Load or policy.LoadBlob.
type PolicyLoader func(configDir string, opts policy.LoadOptions) (*policy.Policy, error)

// Policy loads the policy through load, or builds one from the flags.
func (t *Trust) Policy(g *Global, load PolicyLoader) (*policy.Policy, error) {
	namesSigner := t.namesCertificates() || t.namesKeys()
	switch {
	case len(t.tsaRoots) > 0 && !namesSigner:
		return nil, fault.Invalidf("--tsa-root has no effect without --ca or --public-key").
			WithHint("a policy names the roots of timestamp authorities in a trust store of type tsa")
	case namesSigner && t.policyFile != "":
		return nil, fault.Invalidf("give either --policy, or --ca with --identity, or --public-key")
	case t.keyless.namesIdentity() && t.policyFile != "":
		return nil, fault.Invalidf("give either --policy, or --certificate-identity with --certificate-oidc-issuer")
	case namesSigner || t.keyless.namesIdentity():
		return t.policyFromFlags(g)
	case t.keyless.requireLog:
		return nil, fault.Invalidf("--require-transparency-log has no effect without --ca or --public-key").
			WithHint(`a signet/1 policy says "requireTransparencyLog": true`)
	}
	loaded, err := load(g.Dirs().Config, policy.LoadOptions{File: t.policyFile})
	if err != nil {
		return nil, err
	}
	for _, warning := range loaded.Warnings() {
		g.Warnf("%s", warning)
	}
	t.keyless.warnUnusedUnder(g, loaded)
	warnOfSkippedRevocation(g, loaded)
	return loaded, nil
}

func warnOfSkippedRevocation(g *Global, loaded *policy.Policy) {
	for _, statement := range loaded.Statements() {
		if statement.Action(policy.Revocation) == policy.Skip && !statement.Skips() {
			circumstance := fmt.Sprintf("on revocation under policy %q, which skips that check", statement.Name())
			g.WarnUnused(circumstance, "crl", "offline")
		}
	}
}

func (t *Trust) namesCertificates() bool { return len(t.cas) > 0 || len(t.identities) > 0 }

func (t *Trust) namesKeys() bool { return len(t.publicKeys.Sources()) > 0 }

func (t *Trust) policyFromFlags(g *Global) (*policy.Policy, error) {
	if err := t.checkCombination(g); err != nil {
		return nil, err
	}
	trust := policy.Trust{Identities: t.identities}
	err := t.keyless.addTo(&trust)
	if err != nil {
		return nil, err
	}
	if t.namesKeys() {
		trust.Keys, err = t.publicKeys.Load()
		if err != nil {
			return nil, err
		}
	}
	trust.CAs, err = trustfiles.Anchors(t.cas...)
	if err != nil {
		return nil, err
	}
	trust.TSAs, err = trustfiles.TSAAnchors(t.tsaRoots...)
	if err != nil {
		return nil, err
	}
	return policy.New(trust)
}

func (t *Trust) checkCombination(g *Global) error {
	hasBoth := len(t.cas) > 0 && len(t.identities) > 0
	if t.namesCertificates() && !hasBoth {
		return fault.Invalidf("--ca and --identity are both required").
			WithHint("a CA alone would trust all whom it ever certified; if that is meant, add --identity '*'")
	}
	checksChain := t.namesCertificates() || len(t.tsaRoots) > 0
	if len(t.revocation.CRLFiles) > 0 && !checksChain && t.keyless.namesIdentity() {
		return fault.Invalidf("--crl has no effect on a keyless signature, whose certificate is never revoked")
	}
	if !checksChain && !t.keyless.namesIdentity() {
		g.WarnUnused("with --public-key alone, which checks no certificate; --ca and --identity do", "crl")
	}
	return nil
}

// Options gives the choices that do not depend on a registry.
func (t *Trust) Options(g *Global) (signet.VerifyOptions, error) {
	for _, key := range []string{"crl", "offline", "revocation-timeout"} {
		if _, given := t.pluginConfig[key]; given {
			g.Warnf("--plugin-config %s applies only to signatures that name a plugin; --%[1]s applies to all", key)
		}
	}
	if t.revocation.Offline {
		g.WarnUnused("with --offline", "revocation-timeout")
	}
	local, err := t.revocation.Load()
	if err != nil {
		return signet.VerifyOptions{}, err
	}
	g.localCRLs.Store(local)
	root := t.keyless.root
	root.Offline = t.revocation.Offline
	roots, err := root.Roots()
	if err != nil {
		return signet.VerifyOptions{}, err
	}
	return signet.VerifyOptions{
		Revocation:   local.Checker,
		TrustedRoots: roots,
		Metadata:     t.metadata,
		PluginDir:    g.Dirs().Plugins,
		PluginConfig: t.pluginConfig,
	}, nil
}
