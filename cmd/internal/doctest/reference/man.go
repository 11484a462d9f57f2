package reference

import (
	"fmt"
	"strings"
	"unicode"
)

// roffEscape keeps the characters of a command as they are typed, where roff would set typographic ones.
var roffEscape = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "~", `\(ti`, "^", `\(ha`)

// ManName gives the file name of a command's man page.
func ManName(c *Command) string { return pageName(c.Path) + ".1" }

// Man gives a command's man page. It has no date or version, so that it changes only with the help.
func Man(c *Command) string {
	var page manPage
	page.WriteString(`.\" Written by "make reference" from the program's help. Change the help, not this page.` + "\n")
	fmt.Fprintf(&page, ".TH %s 1 \"\" Signet \"Signet Manual\"\n.nh\n.ad l\n", roff(strings.ToUpper(pageName(c.Path))))
	fmt.Fprintf(&page, ".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n", roff(pageName(c.Path)), roff(c.Summary))
	page.lines(c.Usage)
	page.WriteString(".SH DESCRIPTION\n")
	for i, paragraph := range c.Description {
		if i > 0 {
			page.WriteString(".PP\n")
		}
		if isPreformatted(paragraph) {
			page.lines(strings.Split(paragraph, "\n"))
		} else {
			fmt.Fprintln(&page, roff(oneLine(paragraph)))
		}
	}
	if len(c.Aliases) > 0 {
		fmt.Fprintf(&page, ".PP\nAlso named %s.\n", roff(strings.Join(c.Aliases, ", ")))
	}
	page.lists("COMMANDS", c.Commands)
	page.lists("OPTIONS", c.Flags)
	if len(c.Examples) > 0 {
		page.WriteString(".SH EXAMPLES\n")
		page.lines(c.Examples)
	}
	page.seeAlso(c)
	return page.String()
}

type manPage struct{ strings.Builder }

// lines keeps each line apart.
func (p *manPage) lines(lines []string) {
	for i, line := range lines {
		if i > 0 {
			p.WriteString(".br\n")
		}
		fmt.Fprintln(p, roff(line))
	}
}

func (p *manPage) lists(section string, lists []List) {
	if len(lists) > 0 {
		fmt.Fprintf(p, ".SH %s\n", section)
	}
	for _, list := range lists {
		if len(lists) > 1 {
			fmt.Fprintf(p, ".SS %s\n", list.Title)
		}
		for _, entry := range list.Entries {
			fmt.Fprintf(p, ".TP\n\\fB%s\\fR\n%s\n", roff(entry.Name), roff(entry.Text))
		}
	}
}

func (p *manPage) seeAlso(c *Command) {
	var related []string
	if end := strings.LastIndex(c.Path, " "); end >= 0 {
		related = append(related, c.Path[:end])
	} else if c.Path != "signet" {
		related = append(related, "signet")
	}
	var references []string
	for _, path := range append(related, c.Children()...) {
		references = append(references, fmt.Sprintf(".BR %s (1)", roff(pageName(path))))
	}
	fmt.Fprintf(p, ".SH SEE ALSO\n%s\n", strings.Join(references, ",\n"))
}

// roff escapes one line of text. The result is ASCII, which every formatter reads.
func roff(line string) string {
	var escaped strings.Builder
	if strings.HasPrefix(line, ".") {
		escaped.WriteString(`\&`)
	}
	for _, r := range roffEscape.Replace(line) {
		if r > unicode.MaxASCII {
			fmt.Fprintf(&escaped, `\[u%04X]`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}
