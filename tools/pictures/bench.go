package main

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const (
	ink         = "#1f2328"
	faintInk    = "#59636e"
	barsStart   = 160
	longestBar  = 450
	barHeight   = 18
	tableHeader = "| With tokens | Signet | notation |"
)

// timedRow matches a row such as "| Sign 1 | 7 round trips, 0.175 s | 12 round trips, 0.278 s |".
var timedRow = regexp.MustCompile(`^\| (\w+) (\d+) \| ([^|]+), (\d+\.\d+) s \| ([^|]+), (\d+\.\d+) s \|`)

type measurement struct {
	seconds float64
	traffic string
}

type comparison struct {
	task             string
	signet, notation measurement
}

// readComparisons reads the table of BenchmarkHosted/Speed, wherever it is in the output.
func readComparisons(output string) ([]comparison, error) {
	_, table, _ := strings.Cut(output, tableHeader)
	table, _, _ = strings.Cut(table, "\n\n")
	lines := strings.Split(strings.TrimSpace(table), "\n")
	const headerLines = 2
	if len(lines) <= headerLines {
		return nil, errors.New("the input has no table of BenchmarkHosted/Speed, which needs notation on PATH")
	}
	var comparisons []comparison
	for _, line := range lines[headerLines:] {
		cells := timedRow.FindStringSubmatch(line)
		if cells == nil {
			return nil, fmt.Errorf("this row does not have two times: %s", line)
		}
		ours, ourErr := strconv.ParseFloat(cells[4], 64)
		theirs, theirErr := strconv.ParseFloat(cells[6], 64)
		if err := errors.Join(ourErr, theirErr); err != nil {
			return nil, err
		}
		task := cells[1] + " " + cells[2] + " image"
		if cells[2] != "1" {
			task += "s"
		}
		comparisons = append(comparisons, comparison{
			task:     task,
			signet:   measurement{seconds: ours, traffic: cells[3]},
			notation: measurement{seconds: theirs, traffic: cells[5]},
		})
	}
	return comparisons, nil
}

// drawBench draws a pair of bars for each task. All share one linear scale that starts at zero.
func drawBench(output string) (string, error) {
	comparisons, err := readComparisons(output)
	if err != nil {
		return "", err
	}
	var slowest float64
	for _, row := range comparisons {
		slowest = max(slowest, row.signet.seconds, row.notation.seconds)
	}
	c := &canvas{
		title:      "Time to sign and to verify, by Signet and by notation. Shorter is better.",
		font:       "system-ui, Helvetica, Arial, DejaVu Sans, sans-serif",
		background: "#ffffff",
	}
	c.text(margin, 30, ink, c.title)
	y := 50
	drawBar := func(tool, colour string, m measurement) {
		width := int(longestBar * m.seconds / slowest)
		c.bar(barsStart, y, width, barHeight, colour)
		c.text(barsStart+width+8, y+14, ink, fmt.Sprintf("%s: %.3f s, %s", tool, m.seconds, m.traffic))
		y += barHeight + 3
	}
	for _, row := range comparisons {
		c.text(margin, y+barHeight+6, ink, row.task)
		drawBar("Signet", "#0969da", row.signet)
		drawBar("notation", "#8c959f", row.notation)
		y += barHeight
	}
	c.text(margin, y+4, faintInk, "A loopback registry with TLS and tokens adds 20 ms to each request. "+
		"notation runs a batch as 16 processes at a time.")
	return c.finish(y + margin + 4), nil
}
