// Package rules decides, from the operator's flags and a namespace's labels, which
// mode, pinning and policy apply in that namespace.
package rules

import (
	"fmt"
	"slices"

	"github.com/signet-oci/signet/internal/base/fault"
)

// The labels by which a namespace chooses among what the operator has configured.
const (
	ModeLabel   = "signet/mode"
	PolicyLabel = "signet/policy"
)

// Mode says what follows from a refusal.
type Mode string

// The modes. Audit admits with a warning what Enforce refuses.
const (
	Enforce Mode = "enforce"
	Audit   Mode = "audit"
)

// Valid reports whether m is one of the modes.
func (m Mode) Valid() bool { return m == Enforce || m == Audit }

// Pin says in which objects a digest is added to each tag.
type Pin string

// The choices for pinning. PinNone never goes with Enforce, since a tag could move before the node pulls it.
const (
	PinAll  Pin = "all"
	PinPods Pin = "pods"
	PinNone Pin = "none"
)

// Valid reports whether p is one of the choices.
func (p Pin) Valid() bool { return p == PinAll || p == PinPods || p == PinNone }

// Rules are what applies in one namespace.
type Rules struct {
	Mode Mode
	Pin  Pin
	// Policy is the name of a named policy, or "" for the default one.
	Policy string
	// Warning is set if the namespace asks for a mode that it cannot have.
	Warning string
}

// Config is what the operator has configured.
type Config struct {
	// Mode and Pin apply where no label chooses.
	Mode Mode
	Pin  Pin
	// Modes and Policies are what labels may choose. The default mode may always be chosen.
	Modes    []Mode
	Policies []string
}

// UsesLabels reports whether a namespace has anything to choose.
func (c Config) UsesLabels() bool { return len(c.Modes) > 0 || len(c.Policies) > 0 }

// Default gives the rules of a namespace without labels.
func (c Config) Default() Rules { return Rules{Mode: c.Mode, Pin: c.Pin} }

// ForLabels gives the rules of a namespace with these labels. A policy that is not configured
// is an error, since any other might be weaker. The mode and pinning hold even then.
func (c Config) ForLabels(labels map[string]string) (Rules, error) {
	chosen := c.Default()
	if !c.UsesLabels() {
		return chosen, nil
	}
	written, choosesMode := labels[ModeLabel]
	mode := Mode(written)
	switch {
	case !choosesMode:
	case mode == c.Mode || slices.Contains(c.Modes, mode):
		chosen = c.withMode(mode)
	default:
		chosen = c.strictest()
		const warning = "the namespace's label %s is %.63q, which --namespace-mode does not allow, so the mode is %s"
		chosen.Warning = fmt.Sprintf(warning, ModeLabel, written, chosen.Mode)
	}
	name, choosesPolicy := labels[PolicyLabel]
	if choosesPolicy && !slices.Contains(c.Policies, name) {
		return chosen, fault.Refusedf("the namespace's label %s is %.63q, which names no policy", PolicyLabel, name).
			WithHint("correct or remove the label, or add that policy with --named-policy")
	}
	chosen.Policy = name
	return chosen, nil
}

func (c Config) withMode(mode Mode) Rules {
	switch {
	case mode == Audit:
		return Rules{Mode: Audit, Pin: PinNone}
	case c.Pin == PinNone:
		return Rules{Mode: Enforce, Pin: PinPods}
	}
	return Rules{Mode: Enforce, Pin: c.Pin}
}

// strictest is for a namespace whose choice is not known.
func (c Config) strictest() Rules {
	if slices.Contains(c.Modes, Enforce) {
		return c.withMode(Enforce)
	}
	return c.Default()
}
