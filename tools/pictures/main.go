// Command pictures draws the README's SVG pictures from the output of the demo or of the benchmarks,
// which it reads on standard input. Each picture has its own background, so it suits light and dark pages.
package main

import (
	"fmt"
	"io"
	"os"

	"github.com/signet-oci/signet/internal/base/files"
)

func main() {
	painters := map[string]func(output string) (string, error){"demo": drawDemo, "bench": drawBench}
	if len(os.Args) != 3 || painters[os.Args[1]] == nil {
		fmt.Fprintln(os.Stderr, "usage: pictures demo|bench FILE.svg <OUTPUT")
		os.Exit(2)
	}
	if err := run(painters[os.Args[1]], os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, "pictures:", err)
		os.Exit(1)
	}
}

func run(draw func(output string) (string, error), path string) error {
	output, err := io.ReadAll(os.Stdin)
	if err != nil {
		return err
	}
	picture, err := draw(string(output))
	if err != nil {
		return err
	}
	return files.Replace(path, []byte(picture), 0o644)
}
