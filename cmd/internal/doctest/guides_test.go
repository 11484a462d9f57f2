package doctest

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/doctest/guide"
)

var (
	// follows, in a guide's set-up, names the guide that its reader has just done.
	follows = regexp.MustCompile(`(?m)^# follows: (\S+)$`)
	// runsIn, in a guide's set-up, names the test that runs it among heavier peers.
	runsIn = regexp.MustCompile(`(?m)^# runs in: (\S+)$`)
	// exampleHosts puts the test's own servers in place of the guides'.
	exampleHosts = strings.NewReplacer(
		"registry.example", "${R}",
		"mirror.example", "${R2}",
		"inside.example", "${R2}",
		"https://tsa.example", "${TSA}",
	)
)

func isGuide(name string) bool { return strings.HasPrefix(name, "guides/") }

// Every command of a guide runs, from an empty configuration folder, after testdata/guides/PAGE.sh.
func TestGuides(t *testing.T) {
	all := pages(t)
	for path := range all {
		name := nameOf(path)
		if !isGuide(name) {
			continue
		}
		t.Run(strings.TrimPrefix(name, "guides/"), func(t *testing.T) {
			if elsewhere := runsIn.FindStringSubmatch(setUpOf(name, ".sh")); elsewhere != nil {
				require.FileExists(t, checkout+elsewhere[1])
				return
			}
			setUp, text := withEarlierGuides(t, all, name)
			require.Contains(t, text, "```sh\n")
			run(t, name, guide.Script(setUp, exampleHosts.Replace(text)))
		})
	}
}

// withEarlierGuides gives a guide's set-up and text, each after those of the guides that it follows.
func withEarlierGuides(t *testing.T, all map[string]string, name string) (setUp, text string) {
	require.Contains(t, all, manual+name+".md")
	own := setUpOf(name, ".sh")
	if earlier := follows.FindStringSubmatch(own); earlier != nil {
		setUp, text = withEarlierGuides(t, all, "guides/"+earlier[1])
	}
	return setUp + own, text + all[manual+name+".md"]
}
