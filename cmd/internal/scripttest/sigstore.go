package scripttest

import (
	"os"
	"slices"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/signet-oci/signet/internal/testkit/sigstoretest"
)

type sigstoreKey struct{}

// sigstoreSlot holds the Sigstore that a script started last.
type sigstoreSlot struct{ server *sigstoretest.Server }

// Sigstore is the one that the script started last, for commands that a test adds.
func Sigstore(ts *testscript.TestScript) *sigstoretest.Server {
	server := ts.Value(sigstoreKey{}).(*sigstoreSlot).server
	if server == nil {
		ts.Fatalf("the script has started no Sigstore")
	}
	return server
}

func startSigstore(ts *testscript.TestScript, _ bool, args []string) {
	server := sigstoretest.Start()
	addService(ts, server.Close)
	ts.Value(sigstoreKey{}).(*sigstoreSlot).server = server

	trustedRoot := server.TrustedRoot()
	services := []sigstoretest.Service{sigstoretest.Timestamps}
	switch {
	case slices.Contains(args, "nolog"):
		trustedRoot = server.TrustedRootWithoutLogs()
	case slices.Contains(args, "v2"):
		services = append(services, sigstoretest.LogV2)
	default:
		services = append(services, sigstoretest.LogV1)
	}
	expired := server.TokenFor(sigstoretest.Workflow, "sigstore", time.Now().Add(-time.Hour))
	for name, data := range map[string][]byte{
		"trusted-root.json":   trustedRoot,
		"signing-config.json": server.SigningConfig(services...),
		"workflow.jwt":        []byte(server.Token(sigstoretest.Workflow) + "\n"),
		"person.jwt":          []byte(server.Token(sigstoretest.Person) + "\n"),
		"expired.jwt":         []byte(expired + "\n"),
	} {
		ts.Check(os.WriteFile(ts.MkAbs(name), data, 0o600))
	}
	ts.Setenv("SIGSTORE", server.URL)
	ts.Setenv("IDENTITY", sigstoretest.Workflow.Subject)
	ts.Setenv("ISSUER", sigstoretest.Workflow.Issuer)
}
