package platform

import (
	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// ReadProgram guesses at the images in a program's strings, such as an operator's default for what it runs.
// None is pinned, since the program may take the string apart or compare it.
func ReadProgram(found *source.Findings, file *source.File) {
	for literal := range mention.Literals(file.Content) {
		if found.Overflow {
			return
		}
		place := file.At(literal.Start)
		written := file.Content[literal.Start:literal.End]
		if literal.IsWhole && !isContinued(file.Content[literal.End:]) {
			found.Guess(place, source.External(written), mention.Doubt)
		} else {
			found.Unknown(place, written, "the program may add to it")
		}
	}
}
