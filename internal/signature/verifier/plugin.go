package verifier

import (
	"cmp"
	"context"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/version"
	"github.com/signet-oci/signet/internal/plugin/ownplugin"
	"github.com/signet-oci/signet/internal/plugin/pluginhost"
	"github.com/signet-oci/signet/policy"
)

// askPlugin runs the verification plugin that the signature names, if any.
// Signet's own plugin is not run: the native checks do all that it would.
func (s *signatureCheck) askPlugin(ctx context.Context) error {
	signed := s.signature.Signed
	switch signed.Plugin {
	case "":
		return nil
	case ownplugin.Name:
		return s.standInForOwnPlugin()
	}
	found, err := pluginhost.Find(s.PluginDir, signed.Plugin, s.PluginConfig)
	if err != nil {
		return fault.Refusedf("the signature needs a verification plugin: %w", err)
	}
	s.lapsesAt(s.Now()) // a plugin does not say how long its answer holds
	if len(s.candidates()) == 0 {
		const reason = "the signature needs the verification plugin %q, which cannot check a bare key"
		return fault.Refusedf(reason, signed.Plugin)
	}
	askRevocation := s.Statement.Action(policy.Revocation) != policy.Skip && len(s.byChain) > 0
	s.pluginAnswers = map[*policy.Signer]pluginhost.Answers{}
	var firstFailure error
	for _, signer := range s.candidates() {
		question := pluginhost.Question{Identities: signer.Identities(), Revocation: askRevocation}
		answers, failure := found.Verify(ctx, s.signature, question)
		if failure != nil {
			// What the plugin would have decided stays undecided: no native check stands in.
			undecided := pluginhost.Answer{Given: true, Err: failure}
			answers = pluginhost.Answers{Identity: undecided, Revocation: undecided}
			firstFailure = cmp.Or(firstFailure, failure)
		}
		s.pluginAnswers[signer] = answers
	}
	return firstFailure
}

// standInForOwnPlugin refuses what notation-signet would, and takes on its revocation settings for the signer's chain.
func (s *signatureCheck) standInForOwnPlugin() error {
	signed := s.signature.Signed
	err := pluginhost.CheckVersion(ownplugin.Name, version.String(), signed.PluginMinVersion)
	if err != nil {
		return err
	}
	err = pluginhost.CheckProcessed(signed, nil)
	if err != nil {
		return err
	}
	settings, err := ownplugin.Config(s.PluginConfig).Verification()
	if err != nil {
		return err
	}
	for _, warning := range ownplugin.Config(s.PluginConfig).UnusedInVerifying() {
		s.warn(fault.Invalidf("%s", warning))
	}
	if s.Statement.Action(policy.Revocation) == policy.Skip {
		return nil
	}
	if len(settings.CRLFiles) > 0 {
		s.lapsesAt(s.Now()) // the cache cannot tell when the files change
	}
	s.pluginRevocation, err = settings.AddTo(s.Revocation)
	return err
}
