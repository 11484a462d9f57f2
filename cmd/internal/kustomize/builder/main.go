// Package builder is signet-kustomize: it builds kustomizations with the kustomize library, from local files alone.
//
// The library has no switch against fetching. So remote entries are taken out before it sees them, and
// for whatever else it might fetch, this process has no HTTP transport and no PATH on which to find git.
package builder

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"time"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
)

const memoryCheckInterval = 5 * time.Millisecond

// Main runs the program, and gives its exit code.
func Main() int {
	args := os.Args[1:]
	var err error
	switch {
	case os.Getenv(helmVariable) != "":
		err = standInForHelm(args)
	case slices.Equal(args, []string{"serve", kustomize.Protocol}):
		go watchMemory()
		replies := os.Stdout
		os.Stdout = os.Stderr // nothing that the library prints may come between the replies
		err = serve(os.Stdin, replies)
	default:
		err = errors.New("this program is started by signet, of the same release: signet verify -f FOLDER")
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", kustomize.Program, err)
		return 2
	}
	return 0
}

func serve(in io.Reader, out io.Writer) error {
	requests := json.NewDecoder(in)
	requests.DisallowUnknownFields()
	replies := json.NewEncoder(out)
	searchPath := os.Getenv("PATH")
	for {
		var request kustomize.Request
		err := requests.Decode(&request)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := replies.Encode(build(request, searchPath)); err != nil {
			return err
		}
	}
}

// watchMemory ends the process once it passes the limit, since a build cannot be interrupted.
func watchMemory() {
	debug.SetMemoryLimit(kustomize.MemoryLimit * 7 / 8) // so that garbage is collected before it counts
	memory := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for range time.Tick(memoryCheckInterval) {
		metrics.Read(memory)
		if memory[0].Value.Uint64()-memory[1].Value.Uint64() > kustomize.MemoryLimit {
			os.Exit(kustomize.ExitMemory)
		}
	}
}
