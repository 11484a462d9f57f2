package main

import (
	"errors"
	"regexp"
	"strings"
)

const (
	columns    = 102
	lineHeight = 17
)

var longDigest = regexp.MustCompile(`(sha256:[0-9a-f]{8})[0-9a-f]{56}`)

// drawDemo draws the demo's steps as a terminal shows them. It shortens digests, and leaves out the long inspect.
func drawDemo(transcript string) (string, error) {
	c := &canvas{
		title:      "Signet signs and verifies an image, and refuses an unsigned image and an untrusted signer",
		font:       "ui-monospace, Menlo, Consolas, DejaVu Sans Mono, monospace",
		background: "#161b22",
	}
	y := margin
	for step := range strings.SplitSeq(longDigest.ReplaceAllString(transcript, "$1…"), "\n\n") {
		isShown := strings.Contains(step, "\n$ signet ") && !strings.Contains(step, "\n$ signet inspect ")
		if !isShown {
			continue
		}
		for line := range strings.SplitSeq(strings.TrimSpace(step), "\n") {
			for _, row := range wrap(line) {
				y += lineHeight
				c.text(margin, y-lineHeight/3, colourOf(line), row)
			}
		}
		y += lineHeight / 2
	}
	if y == margin {
		return "", errors.New("the input has no step of the demo")
	}
	return c.finish(y + margin/2), nil
}

// wrap breaks a long line between words. A command is broken before a flag, and continued as in a shell.
func wrap(line string) []string {
	separator := " "
	ending := ""
	if strings.HasPrefix(line, "$ ") {
		separator = " --"
		ending = ` \`
	}
	const indent = "    "
	var rows []string
	for len([]rune(line)) > columns {
		cut := strings.LastIndex(line[:columns-len(ending)], separator)
		if cut <= len(indent) {
			break
		}
		rows = append(rows, line[:cut]+ending)
		line = indent + line[cut+1:]
	}
	return append(rows, line)
}

func colourOf(line string) string {
	firstWord, _, _ := strings.Cut(line, " ")
	switch firstWord {
	case "#", "(exit":
		return "#9198a1"
	case "$":
		return "#79c0ff"
	case "signed", "verified":
		return "#56d364"
	case "refused":
		return "#ff7b72"
	}
	return "#e6edf3"
}
