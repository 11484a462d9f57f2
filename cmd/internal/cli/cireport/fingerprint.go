package cireport

import (
	"crypto/sha256"
	"fmt"
	"os"
	"strings"
	"unicode/utf16"

	"github.com/signet-oci/signet/internal/base/files"
)

const (
	// maxHashedFile is the size of the largest workload file.
	maxHashedFile = 32 << 20
	// These define GitHub's hash of a line.
	hashWindow = 100
	hashBase   = 37
	endOfFile  = 0xffff
)

// fingerprints let a viewer follow a finding while its line moves.
type fingerprints struct {
	// LineHash is the only one that code scanning reads.
	LineHash string `json:"primaryLocationLineHash"`
	// Finding depends on the rule, the file and the reference alone.
	Finding string `json:"signetFinding/v1"`
}

// fingerprinter gives each finding of a run fingerprints of its own.
type fingerprinter struct {
	linesByPath map[string][]lineHash
	occurrences map[[sha256.Size]byte]int
	taken       map[ruleOnLine]bool
}

type ruleOnLine struct {
	kind *kind
	uri  string
	line int
}

func newFingerprinter() *fingerprinter {
	return &fingerprinter{
		linesByPath: map[string][]lineHash{},
		occurrences: map[[sha256.Size]byte]int{},
		taken:       map[ruleOnLine]bool{},
	}
}

// of uses GitHub's own hash where it can, because its upload action warns of any other.
// But two findings that shared it would become one alert, so only the first on a line gets it.
func (p *fingerprinter) of(f finding, uri string) fingerprints {
	about := f.subject
	if about == "" {
		about = f.message()
	}
	hash := sha256.Sum256(fmt.Appendf(nil, "%q", []string{f.kind.id, uri, about}))
	p.occurrences[hash]++
	own := fmt.Sprintf("%x:%d", hash[:16], p.occurrences[hash])
	spot := ruleOnLine{kind: f.kind, uri: uri, line: max(f.place.Line, 1)}
	lines := p.linesOf(f.place)
	if p.taken[spot] || spot.line > len(lines) {
		return fingerprints{LineHash: own, Finding: own}
	}
	p.taken[spot] = true
	line := lines[spot.line-1]
	return fingerprints{LineHash: fmt.Sprintf("%x:%d", line.hash, line.occurrence), Finding: own}
}

// linesOf is empty for what cannot be read again, such as a pipe.
func (p *fingerprinter) linesOf(place Place) []lineHash {
	if !place.isFile() {
		return nil
	}
	lines, isKnown := p.linesByPath[place.Path]
	if isKnown {
		return lines
	}
	if info, err := os.Stat(place.Path); err == nil && info.Mode().IsRegular() {
		if content, err := files.Read(place.Path, maxHashedFile); err == nil {
			lines = hashLines(string(content))
		}
	}
	p.linesByPath[place.Path] = lines
	return lines
}

// lineHash is the hash of a line, and how many lines up to this one have it.
type lineHash struct {
	hash       uint64
	occurrence int
}

// maxHashedLines bounds the memory for a file of nothing but line ends.
const maxHashedLines = 1_000_000

// hashLines gives each line a polynomial over the 100 UTF-16 units from its start, without spaces and tabs.
func hashLines(content string) []lineHash {
	rest := strings.NewReplacer("\r\n", "\n", "\r", "\n", " ", "", "\t", "").Replace(content)
	var lines []lineHash
	occurrences := map[uint64]int{}
	hasLine := true
	for hasLine && len(lines) < maxHashedLines {
		hash := hashStart(rest)
		occurrences[hash]++
		lines = append(lines, lineHash{hash: hash, occurrence: occurrences[hash]})
		_, rest, hasLine = strings.Cut(rest, "\n")
	}
	return lines
}

func hashStart(rest string) uint64 {
	var window [hashWindow + 2]uint16 // what the text does not fill stays zero
	units := window[:0]
	for _, r := range rest {
		if len(units) >= hashWindow {
			break
		}
		units = utf16.AppendRune(units, r)
	}
	window[len(units)] = endOfFile
	var hash uint64
	for _, unit := range window[:hashWindow] {
		hash = hash*hashBase + uint64(unit)
	}
	return hash
}
