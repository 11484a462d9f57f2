package main

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type svg struct {
	Texts []string `xml:"text"`
	Rects []struct {
		Width int `xml:"width,attr"`
	} `xml:"rect"`
}

func drawn(t *testing.T, draw func(string) (string, error), input string) (parsed svg) {
	picture, err := draw(input)
	require.NoError(t, err)
	require.NoError(t, xml.Unmarshal([]byte(picture), &parsed))
	return parsed
}

const madeUpTable = `PASS

| With tokens | Signet | notation | Share of the time | Target |
|---|---|---|---|---|
| Sign 1 | 7 round trips, 1.000 s | 12 round trips, 2.000 s | 0.50 | 7 round trips, met |
| Verify 100 | 3 requests, 9.000 s | 7 requests, 3.000 s | 3.00 | 380 requests, met; 0.15, **missed** |

| Another | table |
`

func TestBarsShareOneScale(t *testing.T) {
	chart := drawn(t, drawBench, madeUpTable)
	var widths []int
	for _, bar := range chart.Rects[1:] {
		widths = append(widths, bar.Width)
	}
	assert.Equal(t, []int{50, 100, 450, 150}, widths)
	assert.Subset(t, chart.Texts, []string{"Sign 1 image", "Verify 100 images", "notation: 3.000 s, 7 requests"})
}

func TestTheDemoIsShortenedAndEscaped(t *testing.T) {
	long := strings.Repeat("a", 75)
	picture := drawn(t, drawDemo, "A registry runs.\n\n# Look.\n$ signet inspect app\nlong\n\n"+
		"# Sign <it>.\n$ signet sign --key "+long+" --expiry 30d\nsigned  sha256:"+strings.Repeat("0", 64)+"\n")
	want := []string{
		"# Sign <it>.", "$ signet sign --key " + long + ` \`, "    --expiry 30d", "signed  sha256:00000000…",
	}
	assert.Equal(t, want, picture.Texts)
}

func TestOtherInputDrawsNothing(t *testing.T) {
	_, err := drawDemo("make: *** [build] Error 1\n")
	require.ErrorContains(t, err, "no step of the demo")
	_, err = drawBench("--- SKIP: BenchmarkHosted/Speed\nPASS\n")
	require.ErrorContains(t, err, "needs notation on PATH")
	_, err = drawBench(strings.Replace(madeUpTable, "9.000 s", "failed", 1))
	require.ErrorContains(t, err, "does not have two times")
}
