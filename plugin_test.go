//go:build unix

package signet_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/envelope"
)

const agreeablePlugin = `#!/bin/sh
cat >/dev/null
if [ "$1" = get-plugin-metadata ]; then
  echo '{"name":"yes","description":"d","version":"1.0.0","url":"u","supportedContractVersions":["1.0"],"capabilities":["SIGNATURE_VERIFIER.TRUSTED_IDENTITY"]}'
else
  echo '{"verificationResults":{"SIGNATURE_VERIFIER.TRUSTED_IDENTITY":{"success":true}},"processedAttributes":[]}'
fi
`

func TestAPluginsAnswerIsNotKeptAndNeedsAChain(t *testing.T) {
	f := newFixture(t)
	now := time.Now()
	opts := signet.VerifyOptions{PluginDir: t.TempDir(), Now: func() time.Time { return now }}
	require.NoError(t, os.Mkdir(filepath.Join(opts.PluginDir, "yes"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(opts.PluginDir, "yes", "notation-yes"), []byte(agreeablePlugin), 0o700))
	signer := f.root.Leaf("known to the plugin alone")
	f.attach(f.seal(signer, func(r *envelope.Request) { r.Signed.Plugin = "yes" }), nil)
	require.Equal(t, now, f.passes(f.policy(nil), opts).GoodUntil)
	f.refuses(f.extended(keysOnly(signer)), opts, "cannot judge a bare key")
}
