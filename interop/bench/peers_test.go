package bench

import (
	"fmt"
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

// tool is a program under comparison, with the commands to which references are appended.
type tool struct {
	name         string
	sign, verify []string
	// oneEach is set for a tool that takes one image a process.
	oneEach bool
	// notary is set for a tool that reads Notary Project signatures.
	notary bool
}

func notationLike(name, program string) tool {
	return tool{
		name:    name,
		sign:    []string{program, "sign"},
		verify:  []string{program, "verify"},
		oneEach: true,
		notary:  true,
	}
}

func (w *bench) signetTool() tool {
	return tool{name: "signet", sign: []string{w.signet, "sign"}, verify: []string{w.signet, "verify"}, notary: true}
}

// tools gives signet, notation-go, and whichever of notation and cosign is on PATH.
func (w *bench) tools() []tool {
	engine := filepath.Join(w.dir, "notationgo")
	peer.Run(w, "", "go", "build", "-ldflags", "-s -w", "-o", engine, "./notationgo")
	tools := []tool{w.signetTool(), notationLike("notation-go", install(w.B, engine))}
	if path, found := installedPeer(w.B, "notation"); found {
		tools = append(tools, notationLike("notation", path))
	}
	if path, found := installedPeer(w.B, "cosign"); found {
		w.run(path, "generate-key-pair")
		tools = append(tools, tool{
			name: "cosign",
			sign: []string{
				path, "sign", "--yes", "--key", "cosign.key", "--use-signing-config=false", "--tlog-upload=false",
			},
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
		return median(runsFor(t, count, runs), func() func() {
			return func() { w.use(t, t.verify, references) }
		})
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
	return median(3, func() func() {
		return func() { w.use(t, t.verify, references) }
	})
}

var scenarios = []scenario{
	{name: "Verify 1 image", target: 0.6, time: verifying(1, 11, false)},
	{name: "Verify 1 image by tag", target: 0.6, time: verifying(1, 11, true)},
	{name: "Sign 1 image", target: 0.7, time: signing(1, 11)},
	{name: "Verify 100", target: 0.2, time: verifying(100, 3, false)},
	{name: "Sign 100", target: 0.35, time: signing(100, 3)},
	{name: "Verify where 1 of 50 signatures is trusted", target: 0.1, time: oneOfFifty},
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
			times = append(times, seconds)
			table += " | "
			if seconds >= 0 {
				table += fmt.Sprintf("%.3f s", seconds)
			}
		}
		share := times[0] / times[base]
		table += fmt.Sprintf(" | %.2f | %v, %s |\n", share, s.target, verdict(share <= s.target))
	}
	require.False(w, w.Failed())
	fmt.Println(table)
}

func BenchmarkPeersWithReferrersAPI(b *testing.B) {
	w := newBench(b).withRegistry(testregistry.Delay(addedDelay))
	tools := w.tools()
	for b.Loop() {
		w.printTable("With the referrers API", tools)
	}
}

func BenchmarkPeersOnDistribution(b *testing.B) {
	w := newBench(b)
	w.registry = testregistry.StartDistribution(b, testregistry.Delay(addedDelay))
	tools := slices.DeleteFunc(w.tools(), func(t tool) bool { return !t.notary })
	for b.Loop() {
		w.printTable("On Distribution 2.8", tools)
	}
}
