// Package source ties what is read from a workload file to the bytes that
// spell it, so that a result can name its line and a digest can be put in place.
package source

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	// lineBlock is the distance between the offsets whose line number is kept.
	lineBlock = 512
	// maxColumn is how many bytes into a line columns are counted.
	maxColumn = 4096
)

// ErrNotFile is wrapped by the error for a folder, pipe or device where a file should be.
var ErrNotFile = errors.New("not a regular file")

// File is a file as it was read.
type File struct {
	Path string
	// Data is the file's bytes, and Content the same as UTF-8 without a byte-order mark.
	Data    []byte
	Content string
	// Discovered is set if the user named neither the file nor one that leads to it, but only a folder.
	// It may hold secrets, so no error or warning repeats its values.
	Discovered bool

	blockLines []int
	// imageless keeps the answer of IsImagelessTemplate.
	imageless *bool
}

// NewFile decodes data, which may be UTF-8 or UTF-16, and indexes its lines.
func NewFile(path string, data []byte) (*File, error) {
	decoded, err := text.Decode(data)
	if err != nil {
		return nil, err
	}
	f := &File{Path: path, Data: data, Content: string(decoded), blockLines: []int{1}}
	line := 1
	for end := lineBlock; end <= len(f.Content); end += lineBlock {
		line += f.lineEnds(end-lineBlock, end)
		f.blockLines = append(f.blockLines, line)
	}
	return f, nil
}

// Quote gives a value from the file for use in a message, or a placeholder if the file is Discovered.
func (f *File) Quote(value string) string {
	if f.Discovered {
		return "(not shown)"
	}
	return fmt.Sprintf("%.200q", value)
}

func (f *File) endsLine(i int) bool {
	return f.Content[i] == '\n' || f.Content[i] == '\r' && !strings.HasPrefix(f.Content[i+1:], "\n")
}

func (f *File) lineEnds(from, to int) (count int) {
	for i := from; i < to; i++ {
		if f.endsLine(i) {
			count++
		}
	}
	return count
}

// At is the place at an offset in Content.
func (f *File) At(offset int) Place { return Place{File: f, Offset: min(offset, len(f.Content))} }

// AtLine is the start of a line, counted from 1.
func (f *File) AtLine(line int) Place {
	offset := 0
	for line > 1 && offset < len(f.Content) {
		if f.endsLine(offset) {
			line--
		}
		offset++
	}
	return f.At(offset)
}

// CheckLineEnds refuses content whose lines end in a carriage return alone, which Docker does not take for a line end.
func CheckLineEnds(content string) error {
	body := strings.TrimSpace(content)
	if strings.Contains(body, "\r") && !strings.Contains(body, "\n") {
		return fault.Invalidf("the lines end in CR alone, so Docker would read them as one").
			WithHint("save the file with LF or CRLF")
	}
	return nil
}

// Place is an offset in a file's Content.
type Place struct {
	File   *File
	Offset int
}

// String is "path:line".
func (p Place) String() string { return fmt.Sprintf("%s:%d", p.File.Path, p.Line()) }

// Line counts from 1.
func (p Place) Line() int {
	block := p.Offset / lineBlock
	return p.File.blockLines[block] + p.File.lineEnds(block*lineBlock, p.Offset)
}

// Column counts characters from 1. Far into a very long line it gives 1, so that its cost has a bound.
func (p Place) Column() int {
	start := max(p.Offset-maxColumn, 0)
	before := p.File.Content[start:p.Offset]
	lineEnd := strings.LastIndexAny(before, "\r\n")
	if lineEnd < 0 && start > 0 {
		return 1
	}
	return 1 + utf8.RuneCountInString(before[lineEnd+1:])
}
