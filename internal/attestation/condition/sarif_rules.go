package condition

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

type sarifTool struct {
	Driver     sarifComponent   `json:"driver"`
	Extensions []sarifComponent `json:"extensions"`
}

// writesLines reports whether the tool states a finding in lines of text, which say more than SARIF's own fields.
func (t *sarifTool) writesLines() bool {
	return containsFold([]string{"Trivy", "grype"}, t.Driver.Name)
}

type sarifComponent struct {
	Name  string      `json:"name"`
	GUID  string      `json:"guid"`
	Rules []sarifRule `json:"rules"`
	// byName has each rule under its identifier and its GUID. Of several with one name it has the gravest.
	byName map[string]*sarifRule
}

type sarifRule struct {
	ID         string     `json:"id"`
	GUID       string     `json:"guid"`
	FormerIDs  []string   `json:"deprecatedIds"`
	Help       sarifText  `json:"help"`
	Default    sarifLevel `json:"defaultConfiguration"`
	Properties struct {
		Score jsontext.Value `json:"security-severity"`
		PURLs []string       `json:"purls"`
	} `json:"properties"`
}

type sarifLevel struct {
	Level string `json:"level"`
}

// sarifReference names a rule. An index that is absent or negative names none.
type sarifReference struct {
	ID        string `json:"id"`
	Index     *int   `json:"index"`
	GUID      string `json:"guid"`
	Component struct {
		Index *int   `json:"index"`
		GUID  string `json:"guid"`
	} `json:"toolComponent"`
}

func isIndex(index *int) bool { return index != nil && *index >= 0 }

// rule looks a reference up as SARIF's section 3.52 says, and by its identifier if it has nothing else.
func (t *sarifTool) rule(reference sarifReference) (*sarifRule, error) {
	component := t.component(reference)
	var rule *sarifRule
	parent := reference.ID[:max(strings.LastIndex(reference.ID, "/"), 0)]
	switch {
	case component == nil:
	case isIndex(reference.Index):
		if *reference.Index < len(component.Rules) {
			rule = &component.Rules[*reference.Index]
		}
	case reference.GUID != "":
		rule = component.named(strings.ToLower(reference.GUID))
	default:
		rule = t.ruleWithID(component, reference.ID, parent)
	}
	agrees := rule != nil && (reference.ID == "" || rule.ID == reference.ID || rule.ID == parent)
	if !agrees {
		return nil, fmt.Errorf("a reference to the rule %.100q does not agree with the tool's rules", reference.ID)
	}
	return rule, nil
}

// ruleWithID tries the extensions too, which a result need not name. Failing all, it makes a rule that says no more.
func (t *sarifTool) ruleWithID(component *sarifComponent, id, parent string) *sarifRule {
	rule := cmp.Or(component.named(id), component.named(parent))
	for i := range t.Extensions {
		rule = cmp.Or(rule, t.Extensions[i].named(id), t.Extensions[i].named(parent))
	}
	if rule == nil {
		rule = &sarifRule{ID: cmp.Or(parent, id)}
		component.byName[rule.ID] = rule
	}
	return rule
}

// component is nil if the reference names one that the tool does not have.
func (t *sarifTool) component(reference sarifReference) *sarifComponent {
	wanted := reference.Component
	isWanted := func(c sarifComponent) bool { return strings.EqualFold(c.GUID, wanted.GUID) }
	var index int
	switch {
	case isIndex(wanted.Index):
		index = *wanted.Index
	case wanted.GUID == "" || isWanted(t.Driver):
		return &t.Driver
	default:
		index = slices.IndexFunc(t.Extensions, isWanted)
	}
	if index < 0 || index >= len(t.Extensions) {
		return nil
	}
	return &t.Extensions[index]
}

func (c *sarifComponent) named(name string) *sarifRule {
	if c.byName != nil {
		return c.byName[name]
	}
	c.byName = map[string]*sarifRule{}
	for i := range c.Rules {
		rule := &c.Rules[i]
		for _, key := range []string{rule.ID, strings.ToLower(rule.GUID)} {
			known := c.byName[key]
			if key != "" && (known == nil || rule.gravity() > known.gravity()) {
				c.byName[key] = rule
			}
		}
	}
	return c.byName[name]
}

// gravity orders rules that share an identifier.
func (r *sarifRule) gravity() Severity {
	stated := SeverityNamed(r.Help.line("Severity: "))
	return cmp.Or(stated, severityOfScore(r.Properties.Score), severityOfLevel(r.Default.Level))
}

type sarifText struct {
	Text string `json:"text"`
}

// line gives the rest of the first line that has the prefix.
func (t sarifText) line(prefix string) string {
	for line := range strings.Lines(t.Text) {
		rest, found := strings.CutPrefix(line, prefix)
		if found {
			return strings.TrimSpace(rest)
		}
	}
	return ""
}

// severityOfLevel gives the gravest severity that the first level which is stated can stand for.
func severityOfLevel(levels ...string) Severity {
	switch cmp.Or(levels...) {
	case "error":
		return critical
	case "warning":
		return medium
	case "note":
		return low
	}
	return 0
}

// severityOfScore uses the ranges of CVSS 3. Scanners write a score of zero where they have none.
func severityOfScore(written jsontext.Value) Severity {
	score, _ := strconv.ParseFloat(strings.Trim(string(written), `"`), 64)
	switch {
	case score >= 9:
		return critical
	case score >= 7:
		return high
	case score >= 4:
		return medium
	case score > 0:
		return low
	}
	return 0
}
