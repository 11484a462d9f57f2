// Package guide turns a page of the manual into a bash script that runs every command on it.
//
// The blocks marked sh run in order, in one shell, and the first failure ends the script. A command that must fail
// stands on one logical line, which ends in a comment such as "# exit 1". A block marked text that directly follows
// one marked sh is its output: each of its lines must be printed, in that order. "…" stands for any text.
package guide

import (
	"fmt"
	"regexp"
	"strings"
)

var (
	step         = regexp.MustCompile("(?ms)^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?")
	expectedExit = regexp.MustCompile(`(?m)^((?:.*\\\n)*.*?) +# exit ([1-9])$`)
	patternSign  = regexp.MustCompile(`[*?\[\]\\()|+@!]`)
)

// checkedExit replaces a match of expectedExit.
const checkedExit = `guide_code=0; $1 || guide_code=$$?; guide_exit $$guide_code $2`

// prelude ends the script with the output of the block that failed. A block runs in this shell, not in a pipe, so that
// its variables last.
const prelude = `set -e -o pipefail
guide_output=$(mktemp)
exec 9>&2
guide_end() {
	local code=$? job
	((code == 0)) || cat "$guide_output" >&9
	rm -f "$guide_output"
	for job in $(jobs -p); do kill "$job" 2>/dev/null || true; done
	exit $code
}
trap guide_end EXIT
guide_exit() {
	(($1 == $2)) || { echo "exit code $1, where the page says $2"; exit 1; }
}
guide_shows() {
	local pattern line
	while IFS= read -r pattern; do
		while IFS= read -r line <&8; do
			[[ $line != $pattern ]] || continue 2
		done
		echo "the page shows a line that was not printed: $pattern" >&9
		exit 1
	done 8<"$guide_output"
}
`

// Script gives the script for page, after setUp. In both, the caller has replaced the example hosts by shell
// variables. Programs that the page leaves in the background are stopped at the end.
func Script(setUp, page string) string {
	var script strings.Builder
	script.WriteString(prelude + setUp + "\n")
	for _, block := range step.FindAllStringSubmatch(page, -1) {
		commands := expectedExit.ReplaceAllString(block[1], checkedExit)
		fmt.Fprintf(&script, "cat >&9 <<'GUIDE_END'\n%sGUIDE_END\n", block[1])
		fmt.Fprintf(&script, "{\n%s} >\"$guide_output\" 2>&1\n", commands)
		if output := block[2]; output != "" {
			fmt.Fprintf(&script, "guide_shows <<GUIDE_END\n%sGUIDE_END\n", patternsOf(output))
		}
	}
	return script.String()
}

// patternsOf turns lines of output into bash patterns, for a here-document in which variables are expanded.
func patternsOf(output string) string {
	literal := patternSign.ReplaceAllString(output, `\\$0`)
	return strings.NewReplacer("…", "*", "`", "\\`").Replace(literal)
}
