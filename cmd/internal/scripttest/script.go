// Package scripttest runs testscript files against the signet command.
//
// Each script starts with an empty configuration folder, $WORK/config, and with
// root.pem (a CA), ci.pem and other.pem (key and chain, under that CA), the
// same as ci.key, ci.crt, ci.pub and so on, and stranger.pem (under another CA).
// $CI_SUBJECT is the subject of ci.pem. Besides testscript's own commands there are:
//
//	exits CODE ARG...       run signet, and require that exit code
//	registry VAR [noapi]    start a registry, and put its host in VAR
//	image VAR HOST/REPO:TAG push a new image, and put its digest in VAR
//	index VAR HOST/REPO:TAG DIGEST[=OS/ARCH]...
//	tsa                     start a TSA at $TSA, whose root is tsa-root.pem
//	sigstore [v2|nolog]     start a Sigstore at $SIGSTORE, with trusted-root.json and signing-config.json; the tokens
//	                        are workflow.jwt (for $IDENTITY from $ISSUER), person.jwt and expired.jwt
//	keyless HOST/REPO:TAG [OWNER/NAME]
//	                        attach a signature from that Sigstore, by $IDENTITY or that GitHub repository's workflow
//	bundled FILE            write FILE, and FILE.sigstore.json by $IDENTITY
//	tuf                     serve its trusted root from the default TUF mirror, whose root is tuf-root.json
//	files VAR FOLDER        serve a folder over HTTP, and put its URL in VAR
//	crl                     replace root.pem and ci.pem by a CA that serves its CRL, root.crl, and a signer under it
//	airgap HOST             stop every server but that registry, once something connects to $GAP_PORT on 127.0.0.1
//	capture VAR REGEXP      put the first group's match in standard output in VAR
package scripttest

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/signet-oci/signet/cmd/internal/cli"
	"github.com/signet-oci/signet/cmd/internal/kustomize/builder"
	"github.com/signet-oci/signet/cmd/internal/pluginserver"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/timestamper"
)

// Main is the TestMain of a package that calls Run.
func Main(m *testing.M) { testscript.Main(m, Programs()) }

// Programs is what Main puts on the PATH, for a test that needs to add to it.
func Programs() map[string]func() {
	return map[string]func(){
		"signet":           func() { os.Exit(cli.Main()) },
		"notation-signet":  pluginserver.Main,
		"signet-kustomize": func() { os.Exit(builder.Main()) },
	}
}

// Run runs every script in dir.
func Run(t *testing.T, dir string) { testscript.Run(t, Params(dir)) }

// Params is what Run uses, for a test that needs to add to it.
func Params(dir string) testscript.Params {
	return testscript.Params{
		Dir:                dir,
		Setup:              setUp,
		RequireUniqueNames: true,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits":    exits,
			"registry": startRegistry,
			"image":    pushImage,
			"index":    pushIndex,
			"tsa":      startTSA,
			"sigstore": startSigstore,
			"keyless":  attachKeyless,
			"bundled":  writeBundledFile,
			"tuf":      startTUF,
			"files":    serveFiles,
			"crl":      startCRLServer,
			"airgap":   prepareAirGap,
			"capture":  capture,
		},
	}
}

func setUp(env *testscript.Env) error {
	env.Setenv("NOTATION_CONFIG", filepath.Join(env.WorkDir, "config"))
	env.Setenv("NOTATION_CACHE", filepath.Join(env.WorkDir, "cache"))
	env.Setenv("SIGNET_TUF_MIRROR", "http://127.0.0.1:1") // never Sigstore's public repository
	env.Setenv("DOCKER_CONFIG", filepath.Join(env.WorkDir, "docker"))
	env.Setenv("CI_SUBJECT", "C=US, ST=WA, O=Acme, CN=ci")
	env.Setenv("GORACE", "atexit_sleep_ms=0")
	env.Values[worldKey{}] = newWorld()
	env.Values[sigstoreKey{}] = &sigstoreSlot{}
	root := pki.Root("root")
	var failures error
	write := func(name string, data []byte) {
		failures = errors.Join(failures, os.WriteFile(filepath.Join(env.WorkDir, name), data, 0o600))
	}
	write("root.pem", pki.PEM(root.Cert))
	signers := map[string]*pki.Entity{
		"ci":       root.Leaf("ci"),
		"other":    root.Leaf("other"),
		"stranger": pki.Root("root").Leaf("ci"),
	}
	for name, signer := range signers {
		write(name+".key", signer.KeyPEM())
		write(name+".pub", signer.PublicKeyPEM())
		write(name+".crt", pki.PEM(signer.Chain()...))
		write(name+".pem", append(signer.KeyPEM(), pki.PEM(signer.Chain()...)...))
	}
	return failures
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	err := ts.Exec("signet", args[1:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("the exit code is %d, not %s", got, args[0])
	}
}

func startTSA(ts *testscript.TestScript, _ bool, _ []string) {
	root := pki.Root("TSA root")
	server := timestamper.Start(root.Timestamper("TSA"))
	addService(ts, server.Close)
	ts.Setenv("TSA", server.URL)
	ts.Check(os.WriteFile(ts.MkAbs("tsa-root.pem"), pki.PEM(root.Cert), 0o600))
}

func capture(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if len(match) < 2 {
		ts.Fatalf("standard output has no match for %s", args[1])
	}
	ts.Setenv(args[0], match[1])
}
