package bench

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

const processesAtOnce = 16

type tool struct {
	name         string
	sign, verify []string
	// oneEach is set for a tool that takes one image a process.
	oneEach bool
	// notary is set for a tool that reads Notary Project signatures.
	notary bool
}

func (w *bench) tools() []tool {
	engine := filepath.Join(w.dir, "notationgo")
	peer.Run(w, "", "go", "build", "-ldflags", "-s -w", "-o", engine, "./notationgo")
	tools := []tool{
		{"signet", []string{w.signet, "sign"}, []string{w.signet, "verify"}, false, true},
		{"notation-go", []string{engine, "sign"}, []string{engine, "verify"}, true, true},
	}
	if path, err := exec.LookPath("notation"); err == nil {
		tools = append(tools, tool{"notation", []string{path, "sign"}, []string{path, "verify"}, true, true})
	}
	if path, err := exec.LookPath("cosign"); err == nil {
		w.run(path, "generate-key-pair")
		tools = append(tools, tool{
			name:   "cosign",
			sign:   []string{path, "sign", "--yes", "--key", "cosign.key", "--use-signing-config=false", "--tlog-upload=false"},
			verify: []string{path, "verify", "--key", "cosign.pub", "--insecure-ignore-tlog"},
		})
	}
	return tools
}

func (w *bench) use(t tool, command, references []string) {
	if !t.oneEach {
		w.run(slices.Concat(command, references)...)
		return
	}
	var group errgroup.Group
	group.SetLimit(processesAtOnce)
	for _, reference := range references {
		group.Go(func() error {
			w.run(append(slices.Clone(command), reference)...)
			return nil
		})
	}
	require.NoError(w, group.Wait())
}

// scenario is one row of the table. Its time is negative for a tool that cannot take part.
type scenario struct {
	name   string
	target float64
	time   func(w *bench, t tool) float64
}

func signing(count, runs int) func(*bench, tool) float64 {
	return func(w *bench, t tool) float64 {
		return median(runsFor(t, count, runs), func() func() {
			references := w.newImages(count)
			return func() { w.use(t, t.sign, references) }
		})
	}
}

// verifying has each tool verify its own signatures.
func verifying(count, runs int, byTag bool) func(*bench, tool) float64 {
	return func(w *bench, t tool) float64 {
		references := w.newImages(count)
		w.use(t, t.sign, references)
		if byTag {
			name, _, _ := strings.Cut(references[0], "@")
			references[0] = name + ":v1"
		}
		return median(runsFor(t, count, runs), func() func() { return func() { w.use(t, t.verify, references) } })
	}
}

// runsFor spares the slowest cases their repeats.
func runsFor(t tool, count, runs int) int {
	if !t.notary && count > 1 {
		return 1
	}
	return runs
}

// oneOfFifty puts the trusted signature last, after 49 under another root.
func oneOfFifty(w *bench, t tool) float64 {
	if !t.notary {
		return -1
	}
	stranger := pki.Root("other root").Leaf("ci")
	key := w.write("stranger.pem", append(stranger.KeyPEM(), pki.PEM(stranger.Chain()...)...))
	references := w.newImages(1)
	for range 49 {
		w.run(w.signet, "sign", "--key", key, references[0])
	}
	w.run(w.signet, "sign", references[0])
	return median(3, func() func() { return func() { w.use(t, t.verify, references) } })
}

var scenarios = []scenario{
	{"Verify 1 image", 0.6, verifying(1, 11, false)},
	{"Verify 1 image by tag", 0.6, verifying(1, 11, true)},
	{"Sign 1 image", 0.7, signing(1, 11)},
	{"Verify 100", 0.2, verifying(100, 3, false)},
	{"Sign 100", 0.35, signing(100, 3)},
	{"Verify where 1 of 50 signatures is trusted", 0.1, oneOfFifty},
}

func (w *bench) printTable(title string, tools []tool) {
	// The share is of the notation command's time, or else of notation-go's.
	base := max(1, slices.IndexFunc(tools, func(t tool) bool { return t.name == "notation" }))
	table := "\n| " + title
	for _, t := range tools {
		table += " | " + t.name
	}
	table += " | Share of " + tools[base].name + " | Target |\n" + strings.Repeat("|---", len(tools)+3) + "|\n"
	for _, s := range scenarios {
		var times []float64
		table += "| " + s.name
		for _, t := range tools {
			seconds := s.time(w, t)
			if times, table = append(times, seconds), table+" | "; seconds >= 0 {
				table += fmt.Sprintf("%.3f s", seconds)
			}
		}
		share, verdict := times[0]/times[base], "met"
		if share > s.target {
			verdict = "missed"
		}
		table += fmt.Sprintf(" | %.2f | %v, %s |\n", share, s.target, verdict)
	}
	require.False(w, w.Failed())
	fmt.Println(table)
}

func BenchmarkPeersWithReferrersAPI(b *testing.B) {
	w := newBench(b).withRegistry(testregistry.Delay(addedDelay))
	for tools := w.tools(); b.Loop(); {
		w.printTable("With the referrers API", tools)
	}
}

func BenchmarkPeersOnDistribution(b *testing.B) {
	w := newBench(b)
	w.registry = testregistry.StartDistribution(b, testregistry.Delay(addedDelay))
	for tools := slices.DeleteFunc(w.tools(), func(t tool) bool { return !t.notary }); b.Loop(); {
		w.printTable("On Distribution 2.8", tools)
	}
}
