package signet

import (
	"context"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/ownplugin"
	"github.com/signet-oci/signet/internal/pluginhost"
	"github.com/signet-oci/signet/internal/version"
	"github.com/signet-oci/signet/policy"
)

// askPlugin runs the verification plugin that the signature names, if any.
// Signet's own plugin is not run: the native checks do all that it would.
func (t *trial) askPlugin(ctx context.Context) error {
	signed := t.signature.Signed
	switch signed.Plugin {
	case "":
		return nil
	case ownplugin.Name:
		if err := pluginhost.CheckVersion(ownplugin.Name, version.String(), signed.PluginMinVersion); err != nil {
			return err
		}
		return pluginhost.CheckProcessed(signed, nil)
	}
	found, err := pluginhost.Find(t.pluginDir, signed.Plugin, t.pluginConfig)
	if err != nil {
		return fault.Refusedf("the signature needs a verification plugin: %w", err)
	}
	t.plugin, err = found.Verify(ctx, t.signature, pluginhost.Question{
		Identities: t.statement.Identities(),
		Revocation: t.statement.Action(policy.Revocation) != policy.Skip && len(t.trusted.Chain()) > 0,
	})
	if err != nil {
		// What the plugin would have decided stays undecided: no native check stands in.
		undecided := pluginhost.Answer{Given: true, Err: err}
		t.plugin = pluginhost.Answers{Identity: undecided, Revocation: undecided}
	}
	t.lapsesAt(t.now()) // a plugin does not say how long its answer holds
	return err
}
