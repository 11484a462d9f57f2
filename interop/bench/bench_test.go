// Package bench times whole processes of the built signet, beside its peers. See docs/performance.md.
package bench

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

const addedDelay = 20 * time.Millisecond

// bench is a working folder that is also every tool's configuration. Its default key is trusted.
type bench struct {
	*testing.B
	dir, signet string
	root        *pki.Entity
	registry    *testregistry.Registry
	images      int
	// environment is added to that of every command.
	environment []string
}

const (
	signingKeys = `{"default":"ci","keys":[{"name":"ci","keyPath":%q,"certPath":%q}]}`
	trustPolicy = `{"version":"1.0","trustPolicies":[{"name":"all",%s,"signatureVerification":{"level":"strict"},` +
		`"trustStores":["ca:acme"],"trustedIdentities":[%q]}]}`
)

func newBench(b *testing.B) *bench {
	w := &bench{
		B:      b,
		dir:    b.TempDir(),
		signet: buildReleased(b, "signet"),
		root:   pki.Root("root", pki.WithKey(pki.SharedKey(pki.RSA3072))),
	}
	ci := w.root.Leaf("ci", pki.WithKey(pki.SharedKey(pki.RSA2048)))
	keyPath := w.write("ci.key", ci.KeyPEM())
	certPath := w.write("ci.crt", pki.PEM(ci.Chain()...))
	w.write("signingkeys.json", fmt.Appendf(nil, signingKeys, keyPath, certPath))
	w.write("truststore/x509/ca/acme/root.pem", pki.PEM(w.root.Cert))
	w.write("trustpolicy.json", fmt.Appendf(nil, trustPolicy, `"registryScopes":["*"]`, ci.Identity()))
	w.write("trustpolicy.blob.json", fmt.Appendf(nil, trustPolicy, `"globalPolicy":true`, ci.Identity()))
	return w
}

func (w *bench) withRegistry(options ...testregistry.Option) *bench {
	w.registry = testregistry.Start(append(options, testregistry.ConformantReferrers())...)
	w.Cleanup(w.registry.Close)
	return w
}

func (w *bench) write(name string, data []byte) string {
	path := filepath.Join(w.dir, name)
	require.NoError(w, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(w, os.WriteFile(path, data, 0o600))
	return path
}

// newImages pushes images, each in a repository of its own and tagged "v1", and names them by digest.
func (w *bench) newImages(count int) []string {
	var references []string
	for range count {
		w.images++
		repository := fmt.Sprint("team/app", w.images)
		image := w.registry.PushImage(repository, "v1")
		references = append(references, w.registry.Host+"/"+repository+"@"+image.Digest.String())
	}
	return references
}

// command's only way beyond loopback is a proxy that is not there.
func (w *bench) command(arguments ...string) (*exec.Cmd, *bytes.Buffer) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(w.Context(), arguments[0], arguments[1:]...)
	cmd.Dir = w.dir
	cmd.Stderr = &stderr
	cmd.Env = append(os.Environ(),
		"HOME="+w.dir,
		"NOTATION_CONFIG="+w.dir,
		"NOTATION_CACHE="+w.dir,
		"DOCKER_CONFIG="+w.dir,
		"COSIGN_PASSWORD=",
		"HTTPS_PROXY=http://127.0.0.1:1",
		"HTTP_PROXY=http://127.0.0.1:1",
		"NO_PROXY=",
	)
	cmd.Env = append(cmd.Env, w.environment...)
	return cmd, &stderr
}

// run may be called from any goroutine.
func (w *bench) run(arguments ...string) {
	cmd, stderr := w.command(arguments...)
	if err := cmd.Run(); err != nil {
		w.Errorf("%.200q: %v\n%s", arguments, err, stderr)
	}
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// measure gives a run's seconds and its peak memory in MiB. The peak is read
// from /proc, since the one in rusage starts at that of this large process.
func (w *bench) measure(arguments ...string) (seconds, mebibytes float64) {
	return w.measureExit(0, arguments...)
}

// measureExit is measure for a run that must end with a given code.
func (w *bench) measureExit(code int, arguments ...string) (seconds, mebibytes float64) {
	cmd, stderr := w.command(arguments...)
	done := make(chan error)
	start := time.Now()
	require.NoError(w, cmd.Start())
	go func() { done <- cmd.Wait() }()
	tick := time.Tick(5 * time.Millisecond)
	for {
		select {
		case err := <-done:
			require.Equal(w, code, cmd.ProcessState.ExitCode(), "%v\n%s", err, stderr)
			return time.Since(start).Seconds(), mebibytes
		case <-tick:
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
			if match := highWaterMark.FindSubmatch(status); match != nil {
				kibibytes, _ := strconv.ParseFloat(string(match[1]), 64)
				mebibytes = max(mebibytes, kibibytes/1024)
			}
		}
	}
}

// median times the function that prepare returns, in seconds.
func median(runs int, prepare func() func()) float64 {
	var times []float64
	for range runs {
		timed := prepare()
		start := time.Now()
		timed()
		times = append(times, time.Since(start).Seconds())
	}
	slices.Sort(times)
	return times[runs/2]
}
