package bench

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

const batchSize = 100

// hostedBench is a bench of its own, with a registry as hosted ones are: TLS, HTTP/2, a login,
// tokens and two-step uploads. Every tool trusts its CA and has its login.
type hostedBench struct {
	*bench
	limiter switchable
}

func (w *bench) hosted() *hostedBench {
	own := *w
	h := &hostedBench{bench: &own}
	h.withRegistry(
		testregistry.HTTP2(),
		testregistry.Delay(addedDelay),
		testregistry.Middleware(h.limiter.wrap),
		testregistry.BearerAuth("ci", "secret"),
		testregistry.TwoStepUploads(),
	)
	// notation speaks plain HTTP to localhost, whatever it is told.
	h.registry.Host = strings.Replace(h.registry.Host, "localhost", "127.0.0.1", 1)
	folder := strings.ReplaceAll(h.registry.Host, ":", "-")
	login := base64.StdEncoding.EncodeToString([]byte("ci:secret"))
	logins := h.write(folder+"/config.json", fmt.Appendf(nil, `{"auths":{%q:{"auth":%q}}}`, h.registry.Host, login))
	h.environment = []string{
		"DOCKER_CONFIG=" + filepath.Dir(logins),
		"SSL_CERT_FILE=" + h.write(folder+"/ca.pem", pki.PEM(h.registry.CA)),
		"SSL_CERT_DIR=" + os.DevNull,
	}
	return h
}

// sample is one run of a tool.
type sample struct {
	seconds float64
	testregistry.Traffic
}

// prepare gives the command and the images for one run of a verb.
func (h *hostedBench) prepare(t tool, verb string, count int) (command, references []string) {
	references = h.newImages(count)
	if verb == "Sign" {
		return t.sign, references
	}
	h.use(t, t.sign, references)
	return t.verify, references
}

func (h *hostedBench) sample(t tool, command, references []string) sample {
	h.registry.ResetRequests()
	start := time.Now()
	h.use(t, command, references)
	return sample{seconds: time.Since(start).Seconds(), Traffic: h.registry.Traffic()}
}

// typical is the run with the median time, and the fewest round trips of any, since noise only adds to those.
func (h *hostedBench) typical(t tool, verb string, count, runs int) sample {
	var samples []sample
	var command, references []string
	for run := range runs {
		if run == 0 || verb == "Sign" {
			command, references = h.prepare(t, verb, count)
		}
		samples = append(samples, h.sample(t, command, references))
	}
	slices.SortFunc(samples, func(a, b sample) int { return cmp.Compare(a.seconds, b.seconds) })
	typical := samples[runs/2]
	for _, s := range samples {
		typical.RoundTrips = min(typical.RoundTrips, s.RoundTrips)
	}
	return typical
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

func (h *hostedBench) printSpeed(signet, notation tool) {
	table := "\n| With tokens | Signet | " + notation.name + " | Share of the time | Target |\n|---|---|---|---|---|\n"
	for _, row := range []struct {
		verb       string
		roundTrips int
	}{{verb: "Sign", roundTrips: 7}, {verb: "Verify", roundTrips: 4}} {
		ours := h.typical(signet, row.verb, 1, 11)
		theirs := h.typical(notation, row.verb, 1, 11)
		table += fmt.Sprintf("| %s 1 | %d round trips, %.3f s | %d round trips, %.3f s | %.2f | %d round trips, %s |\n",
			row.verb, ours.RoundTrips, ours.seconds, theirs.RoundTrips, theirs.seconds, ours.seconds/theirs.seconds,
			row.roundTrips, verdict(ours.RoundTrips <= row.roundTrips))
	}
	for _, row := range []struct {
		verb     string
		requests int
		share    float64
	}{{verb: "Sign", requests: 850, share: 0.3}, {verb: "Verify", requests: 380, share: 0.15}} {
		ours := h.typical(signet, row.verb, batchSize, 5)
		theirs := h.typical(notation, row.verb, batchSize, 3)
		share := ours.seconds / theirs.seconds
		table += fmt.Sprintf("| %s %d | %d requests, %.3f s | %d requests, %.3f s | %.2f | %d requests, %s; %v, %s |\n",
			row.verb, batchSize, ours.Requests, ours.seconds, theirs.Requests, theirs.seconds, share,
			row.requests, verdict(ours.Requests <= row.requests), row.share, verdict(share <= row.share))
	}
	require.False(h, h.Failed())
	fmt.Println(table)
}

// BenchmarkHosted needs notation on PATH for its first table.
func BenchmarkHosted(b *testing.B) {
	w := newBench(b)
	signet := w.signetTool()
	b.Run("Speed", func(b *testing.B) {
		notation := notationLike("notation", install(b, peer.Path(b, "notation")))
		for b.Loop() {
			w.in(b).hosted().printSpeed(signet, notation)
		}
	})
	b.Run("Limits", func(b *testing.B) {
		for b.Loop() {
			w.in(b).printLimits(signet)
		}
	})
}

func (w *bench) in(b *testing.B) *bench {
	sub := *w
	sub.B = b
	return &sub
}
