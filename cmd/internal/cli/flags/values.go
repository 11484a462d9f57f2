// Package flags holds the groups of command-line flags that commands share.
// Where notation has a flag for the job, the name and the meaning are its.
// A value that a command will not use is refused or warned of, never dropped in silence.
package flags

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/internal/base/duration"
)

// Pairs is a repeatable key=value flag.
type Pairs map[string]string

// Set adds one pair. Two values for one key are an error, not a silent choice.
func (p *Pairs) Set(written string) error {
	key, value, found := strings.Cut(written, "=")
	if !found || key == "" || value == "" {
		return errors.New("write key=value")
	}
	earlier, repeated := (*p)[key]
	if repeated && earlier != value {
		return fmt.Errorf("the key %q is given twice", key)
	}
	if *p == nil {
		*p = Pairs{}
	}
	(*p)[key] = value
	return nil
}

// String is empty, as the flag has no default to show in help.
func (*Pairs) String() string { return "" }

// Type names the flag's value in help.
func (*Pairs) Type() string { return "key=value" }

// Duration is a flag that also takes days.
type Duration struct{ Value time.Duration }

// Set reads a duration such as 24h or 30d.
func (d *Duration) Set(written string) (err error) {
	d.Value, err = duration.Parse(written)
	return err
}

// String is empty for zero, so that help shows no default.
func (d *Duration) String() string {
	if d.Value == 0 {
		return ""
	}
	return d.Value.String()
}

// Type names the flag's value in help.
func (*Duration) Type() string { return "duration" }

// Output is the --output flag.
type Output struct {
	JSON bool
	Tree bool
	// OffersTree is set, before Register, by the commands that show signatures in detail.
	OffersTree bool
	// Report is one of ReportFormats, or empty. OffersReports is set, before Register, by verify.
	Report        string
	OffersReports bool
}

// ReportFormats are the forms for CI systems.
func ReportFormats() []string { return []string{"sarif", "junit", "markdown"} }

// Register adds the flag to set.
func (o *Output) Register(set *pflag.FlagSet) {
	set.VarP(o, "output", "o", "form of the results (default text)")
	AllowOverride(set, "output")
}

// Set reads one of the forms that Type names.
func (o *Output) Set(written string) error {
	forms := strings.Split(o.Type(), "|")
	if !slices.Contains(forms, written) {
		return errors.New("write " + strings.Join(forms, " or "))
	}
	o.Tree = written == "tree"
	o.JSON = written == "json"
	o.Report = ""
	if slices.Contains(ReportFormats(), written) {
		o.Report = written
	}
	return nil
}

// String is empty, as the usage text names the default.
func (*Output) String() string { return "" }

// Type names the flag's value in help.
func (o *Output) Type() string {
	if o.OffersTree {
		return "text|json|tree"
	}
	if o.OffersReports {
		return "text|json|" + strings.Join(ReportFormats(), "|")
	}
	return "text|json"
}
