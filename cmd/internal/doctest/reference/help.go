// Package reference turns the help of Signet's programs into the manual's list of commands and into man pages.
//
// It reads the text that --help prints, since the programs use three different flag parsers and that text is what
// they have in common. Its test holds the pages in docs to the programs, and writes them for "make reference".
package reference

import (
	"fmt"
	"regexp"
	"strings"
)

var (
	sectionTitle = regexp.MustCompile(`^([A-Z][A-Za-z ]*):$`)
	// listEntry is a flag or a command, and its description after a gap.
	listEntry = regexp.MustCompile(`^ {2,6}(\S.*?) {2,}(\S.*)$`)
)

// globalFlags is the title of the flags that all commands of a program share.
const globalFlags = "Global flags"

// A Command is the help of a program, or of one of its commands.
type Command struct {
	// Path is what the user types, such as "signet cert add".
	Path string
	// Summary is the first sentence of the help, without its full stop.
	Summary string
	// Description has the paragraphs of the help. The lines of one that is indented are to be kept.
	Description []string
	Usage       []string
	Examples    []string
	Aliases     []string
	Commands    []List
	Flags       []List
}

// A List is a group of flags or commands.
type List struct {
	Title   string
	Entries []Entry
}

// An Entry is a flag with its argument, or a command's name.
type Entry struct {
	Name string
	Text string
}

// Parse reads the help of the command at path.
func Parse(path, help string) (*Command, error) {
	command := &Command{Path: path}
	for block := range strings.SplitSeq(strings.TrimSpace(help), "\n\n") {
		lines := strings.Split(block, "\n")
		title := sectionTitle.FindStringSubmatch(lines[0])
		isSection := title != nil && (title[1] == "Usage" || command.Usage != nil)
		switch {
		case isSection:
			if err := command.addSection(title[1], lines[1:]); err != nil {
				return nil, fmt.Errorf("the help of %s: %w", path, err)
			}
		case !strings.HasPrefix(block, "For more, run:"):
			command.Description = append(command.Description, block)
		}
	}
	if command.Description == nil || command.Usage == nil {
		return nil, fmt.Errorf("the help of %s lacks a description or its usage", path)
	}
	sentence, _, _ := strings.Cut(oneLine(command.Description[0]), ". ")
	command.Summary = strings.TrimSuffix(sentence, ".")
	if len(command.Description) == 1 && sentence == command.Description[0] {
		command.Description[0] = command.Summary + "."
	}
	return command, nil
}

func (c *Command) addSection(title string, lines []string) error {
	switch title {
	case "Usage":
		c.Usage = unindented(lines)
	case "Examples":
		c.Examples = unindented(lines)
	case "Aliases":
		c.Aliases = strings.Split(oneLine(strings.Join(lines, " ")), ", ")[1:] // the first is the name itself
	default:
		return c.addList(title, lines)
	}
	return nil
}

func (c *Command) addList(title string, lines []string) error {
	list := List{Title: title}
	for _, line := range lines {
		entry := listEntry.FindStringSubmatch(line)
		if entry == nil {
			return fmt.Errorf("%q is neither a flag nor a command with a description", line)
		}
		list.Entries = append(list.Entries, Entry{Name: entry[1], Text: entry[2]})
	}
	switch {
	case list.Entries == nil:
		return fmt.Errorf("nothing is listed under %q", title)
	case strings.HasPrefix(list.Entries[0].Name, "-"):
		c.Flags = append(c.Flags, list)
	default:
		c.Commands = append(c.Commands, list)
	}
	return nil
}

// Children gives the paths of the commands directly below c. The command "help" needs no page.
func (c *Command) Children() []string {
	var paths []string
	for _, list := range c.Commands {
		for _, entry := range list.Entries {
			if entry.Name != "help" {
				paths = append(paths, c.Path+" "+entry.Name)
			}
		}
	}
	return paths
}

func (c *Command) program() string {
	program, _, _ := strings.Cut(c.Path, " ")
	return program
}

// pageName is both the name of a command's man page and its anchor in the manual.
func pageName(path string) string { return strings.ReplaceAll(path, " ", "-") }

func unindented(lines []string) []string {
	var result []string
	for _, line := range lines {
		result = append(result, strings.TrimPrefix(line, "  "))
	}
	return result
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// isPreformatted tells a paragraph that is laid out by hand.
func isPreformatted(paragraph string) bool { return strings.Contains("\n"+paragraph, "\n  ") }
