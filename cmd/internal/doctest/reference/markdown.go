package reference

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

const introduction = `<!-- Written by "make reference" from the programs' help. Change the help, not this page. -->

# Commands

This page lists every command and flag, as ` + "`--help`" + ` and the man pages do. ` +
	`[The command line](command-line.md) has what holds for all of them: exit codes, JSON and environment variables.
The [global flags](#signet) of signet, which all its commands take, are listed once.
`

var (
	flagInProse    = regexp.MustCompile(`(^|[ (])(--?[a-z][a-z0-9]*(?:-[a-z0-9]+)*)`)
	markdownEscape = strings.NewReplacer(
		`\`, `\\`, "*", `\*`, "<", `\<`, "[", `\[`, "|", `\|`, "$", `\$`, "~", `\~`, "://", `\://`)
)

// Markdown gives one page for all commands. A group of flags that an earlier command has too is a link to it.
func Markdown(commands []*Command) string {
	page := markdownPage{firstWith: map[string]string{}}
	page.WriteString(introduction + "\n| Program | Purpose |\n|---|---|\n")
	for _, command := range commands {
		if command.Path == command.program() {
			fmt.Fprintf(&page, "| %s | %s |\n", link(command.Path), prose(command.Summary))
		}
	}
	for _, command := range commands {
		page.command(command)
	}
	return page.String()
}

type markdownPage struct {
	strings.Builder
	// firstWith gives, for a table of flags, the path of the command under which it stands.
	firstWith map[string]string
}

func (p *markdownPage) command(c *Command) {
	level := strings.Repeat("#", 2+strings.Count(c.Path, " "))
	fmt.Fprintf(p, "\n%s %s\n", level, c.Path)
	for _, paragraph := range c.Description {
		if isPreformatted(paragraph) {
			fmt.Fprintf(p, "\n```text\n%s\n```\n", paragraph)
		} else {
			fmt.Fprintf(p, "\n%s\n", prose(oneLine(paragraph)))
		}
	}
	fmt.Fprintf(p, "\n```text\n%s\n```\n", strings.Join(c.Usage, "\n"))
	if len(c.Aliases) > 0 {
		fmt.Fprintf(p, "\nAlso named `%s`.\n", strings.Join(c.Aliases, "`, `"))
	}
	if len(c.Examples) > 0 {
		fmt.Fprintf(p, "\nExamples:\n\n```shell\n%s\n```\n", strings.Join(c.Examples, "\n"))
	}
	for _, list := range c.Commands {
		p.commands(c, list)
	}
	p.flags(c)
}

func (p *markdownPage) commands(parent *Command, list List) {
	fmt.Fprintf(p, "\n| %s | Purpose |\n|---|---|\n", list.Title)
	for _, entry := range list.Entries {
		path := parent.Path + " " + entry.Name
		name := "`" + path + "`"
		if slices.Contains(parent.Children(), path) {
			name = link(path)
		}
		fmt.Fprintf(p, "| %s | %s |\n", name, prose(entry.Text))
	}
}

func (p *markdownPage) flags(c *Command) {
	shared := map[string][]string{} // the titles of groups, by the command under which they stand
	for _, list := range c.Flags {
		table := flagTable(list)
		first, repeated := p.firstWith[table]
		isTopic := list.Title != "Flags"
		switch {
		case list.Title == globalFlags && c.Path != c.program():
		case repeated && isTopic:
			shared[first] = append(shared[first], list.Title)
		default:
			p.firstWith[table] = c.Path
			p.WriteString(table)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(shared)) {
		titles := strings.Join(shared[path], ", ")
		fmt.Fprintf(p, "\nIt also takes these groups of flags from %s: %s.\n", link(path), titles)
	}
}

func flagTable(list List) string {
	var table strings.Builder
	fmt.Fprintf(&table, "\n| %s | Meaning |\n|---|---|\n", list.Title)
	for _, entry := range list.Entries {
		fmt.Fprintf(&table, "| `%s` | %s |\n", strings.ReplaceAll(entry.Name, "|", `\|`), prose(entry.Text))
	}
	return table.String()
}

func link(path string) string { return fmt.Sprintf("[`%s`](#%s)", path, pageName(path)) }

// prose escapes plain text, and marks the flags in it as code.
func prose(text string) string {
	return flagInProse.ReplaceAllString(markdownEscape.Replace(text), "$1`$2`")
}
