package bench

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/sigstoretest"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// BenchmarkKeyless has both tools verify the same bundles, each with an SCT, an entry of Rekor v1 and a
// timestamp. The trusted root is a file, so neither asks TUF. Without cosign on PATH, Signet is timed alone.
func BenchmarkKeyless(b *testing.B) {
	w := newBench(b)
	cosign, _ := installedPeer(b, "cosign")
	b.Run("Tokens", func(b *testing.B) {
		w.in(b).hosted().printKeyless("Keyless, with tokens", cosign)
	})
	b.Run("Plain", func(b *testing.B) {
		w.in(b).withRegistry(testregistry.Delay(addedDelay)).printKeyless("Keyless, without tokens", cosign)
	})
}

func (w *bench) printKeyless(title, cosign string) {
	references := w.newImages(100)
	trust := w.signKeyless(references)
	verify := func(count int) []string { return slices.Concat([]string{"verify"}, trust, references[:count]) }
	rows := []besideCosign{
		{name: "Verify 1 image", arguments: verify(1), runs: 21, cosignRuns: 21, target: 0.35},
		{name: "Verify 100", arguments: verify(100), runs: 5, cosignRuns: 1, target: 0.05},
		{name: "`version`", arguments: []string{"version"}, runs: 31, cosignRuns: 31, target: 0.5},
	}
	for w.Loop() {
		table := "\n| " + title + " | signet | cosign | Share | Target |\n" + strings.Repeat("|---", 5) + "|\n"
		for _, row := range rows {
			table += row.measure(w, cosign)
		}
		require.False(w, w.Failed())
		fmt.Println(table)
	}
}

// signKeyless signs with a Sigstore that then stops, and gives the flags that trust the signer.
func (w *bench) signKeyless(references []string) (trust []string) {
	server := sigstoretest.Start()
	defer server.Close()
	signer := sigstoretest.Workflow
	root := w.write("trusted_root.json", server.TrustedRoot())
	config := w.write("signing_config.json", server.SigningConfig(sigstoretest.LogV1, sigstoretest.Timestamps))
	token := w.write("token", []byte(server.Token(signer)))
	sign := []string{w.signet, "sign", "--keyless", "--yes", "--signing-config", config, "--identity-token", token}
	w.run(slices.Concat(sign, references)...)
	return []string{
		"--trusted-root", root, "--certificate-identity", signer.Subject, "--certificate-oidc-issuer", signer.Issuer,
	}
}

// besideCosign is a row whose arguments suit both tools.
type besideCosign struct {
	name             string
	arguments        []string
	runs, cosignRuns int
	target           float64
}

func (r besideCosign) measure(w *bench, cosign string) string {
	timeOf := func(program string, runs int) float64 {
		command := slices.Concat([]string{program}, r.arguments)
		return median(runs, func() func() {
			return func() { w.run(command...) }
		})
	}
	ours := timeOf(w.signet, r.runs)
	if cosign == "" {
		return fmt.Sprintf("| %s | %.3f s | | | %v, not judged |\n", r.name, ours, r.target)
	}
	theirs := timeOf(cosign, r.cosignRuns)
	share := ours / theirs
	const row = "| %s | %.3f s | %.3f s | %.3f | %v, %s |\n"
	return fmt.Sprintf(row, r.name, ours, theirs, share, r.target, verdict(share <= r.target))
}
