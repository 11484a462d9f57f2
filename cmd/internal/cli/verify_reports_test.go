package cli_test

import (
	"bytes"
	"context"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/cli"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

const (
	verifyWithCA = "verify --ca ca.pem --identity * "
	everyReport  = " --report sarif=r.sarif --report junit=r.xml --report markdown=r.txt --report json=r.json"
)

// withUnsignedPod writes pod.yaml and ca.pem, and gives the image.
func withUnsignedPod(t *testing.T) string {
	image := newDraftWorld(t).push("team/app:1.0").name
	write(t, "ca.pem", pki.PEM(pki.Root("root").Cert))
	write(t, "pod.yaml", []byte("apiVersion: v1\nkind: Pod\nspec:\n  containers:\n  - image: "+image+"\n"))
	return image
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestARunThatIsKilledLeavesNoEarlierReport(t *testing.T) {
	withUnsignedPod(t)
	exits(t, 1, verifyWithCA+"-f pod.yaml"+everyReport)
	write(t, "other.txt", []byte("no report"))
	var midway []string
	stdin := readerFunc(func([]byte) (int, error) {
		for _, name := range []string{"r.sarif", "r.xml", "r.txt", "r.json", "other.txt"} {
			if _, err := os.Stat(name); err == nil {
				midway = append(midway, name)
			}
		}
		return 0, io.EOF
	})
	args := strings.Fields(verifyWithCA + "-f - --report json=other.txt" + everyReport)
	require.Equal(t, 2, cli.Run(t.Context(), args, stdin, io.Discard, io.Discard))
	require.Equal(t, []string{"other.txt"}, midway)
}

func TestSARIFOfAFailedRunNeverLooksClean(t *testing.T) {
	image := withUnsignedPod(t)
	sarif := func(ctx context.Context, exit int, args ...string) string {
		var out bytes.Buffer
		args = append(strings.Fields(verifyWithCA+"--output sarif"), args...)
		require.Equal(t, exit, cli.Run(ctx, args, strings.NewReader(""), &out, io.Discard))
		return out.String()
	}
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	const unsuccessful = `"executionSuccessful":false`
	t.Run("interrupted", func(t *testing.T) { require.Contains(t, sarif(interrupted, 3, image), unsuccessful) })
	t.Run("out of time", func(t *testing.T) {
		require.Contains(t, sarif(t.Context(), 3, "--timeout=1ns", image), unsuccessful)
	})
	t.Run("not started", func(t *testing.T) {
		stopped := sarif(t.Context(), 2, "-f", "missing.yaml")
		require.Contains(t, stopped, unsuccessful)
		require.NotContains(t, stopped, `"results"`)
	})
	t.Run("an empty variable for a reference", func(t *testing.T) {
		require.Contains(t, sarif(t.Context(), 2, ""), `"ruleId":"input-invalid"`)
	})
}

func TestEarlierReportsInAFolderNameNoImage(t *testing.T) {
	withUnsignedPod(t)
	exits(t, 1, verifyWithCA+"-f pod.yaml"+everyReport+" --report sarif=r.sarif.json")
	require.NoError(t, os.Remove("pod.yaml"))
	write(t, "images.txt", []byte("localhost:1/other:1\n"))
	var log bytes.Buffer
	cli.Run(t.Context(), strings.Fields(verifyWithCA+"--timeout 1ns -f ."), nil, &log, &log)
	require.NotContains(t, log.String(), "team/app")

	// A manifest cannot hide behind the start of a report.
	const disguised = "{\"results\":[\n{\"reference\":1}]," +
		`"apiVersion":"v1","kind":"Pod","spec":{"containers":[{"image":"localhost:1/hidden:1"}]}}`
	write(t, "r.json", []byte(disguised))
	cli.Run(t.Context(), strings.Fields(verifyWithCA+"--timeout 1ns -f ."), nil, &log, &log)
	require.Contains(t, log.String(), "unavailable  localhost:1/hidden:1")
}
