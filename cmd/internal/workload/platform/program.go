package platform

import (
	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// ReadProgram guesses at the images in a program's strings, such as an operator's default for what it runs.
// None is pinned, since the program may take the string apart or compare it.
// A unit test makes up most of its images, so there only those count that it defines in full.
func ReadProgram(found *source.Findings, file *source.File, isUnitTest bool) {
	for literal := range mention.Literals(file.Content) {
		if found.Overflow {
			return
		}
		isFullDefinition := literal.IsDefinition && literal.IsWhole
		if isUnitTest && !isFullDefinition {
			continue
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
