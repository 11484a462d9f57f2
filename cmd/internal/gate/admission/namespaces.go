package admission

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/rules"
	"github.com/signet-oci/signet/internal/base/fault"
)

const maxLabelValueLength = 63

// ruleOptions say what applies in a namespace, and what its labels may choose instead.
type ruleOptions struct {
	rules.Config
	// policyFiles has the file of each of Config.Policies.
	policyFiles map[string]string
}

func (o *ruleOptions) register(set *pflag.FlagSet) {
	set.StringVar((*string)(&o.Mode), "mode", string(rules.Enforce),
		"enforce, or audit to admit with a warning what enforce refuses")
	set.StringVar((*string)(&o.Pin), "pin", string(rules.PinAll),
		"where tags get their digest: all, pods, or with --mode audit none")
	set.Func("namespace-mode", "a `mode` that a namespace may choose with the label "+rules.ModeLabel, o.addMode)
	set.Func("named-policy", "a policy that a namespace may choose with the label "+rules.PolicyLabel+": `NAME=FILE`",
		o.addPolicy)
}

func (o *ruleOptions) addMode(written string) error {
	mode := rules.Mode(written)
	if !mode.Valid() {
		return fmt.Errorf("it must be %s or %s", rules.Enforce, rules.Audit)
	}
	o.Modes = append(o.Modes, mode)
	return nil
}

func (o *ruleOptions) addPolicy(pair string) error {
	name, file, _ := strings.Cut(pair, "=")
	switch {
	case file == "":
		return errors.New("write it as NAME=FILE, such as strict=/etc/signet/policy.strict.yaml")
	case !isLabelValue(name):
		const rule = "no label can have the value %q: use up to %d letters and digits, with -, _ or . between them"
		return fmt.Errorf(rule, name, maxLabelValueLength)
	case slices.Contains(o.Policies, name):
		return fmt.Errorf("the name %q is given twice", name)
	}
	if o.policyFiles == nil {
		o.policyFiles = map[string]string{}
	}
	o.policyFiles[name] = file
	o.Policies = append(o.Policies, name)
	return nil
}

func isLabelValue(s string) bool {
	const marks = "-_."
	const alphabet = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789" + marks
	return s != "" && len(s) <= maxLabelValueLength && strings.Trim(s, alphabet) == "" && strings.Trim(s, marks) == s
}

func (o *ruleOptions) check() error {
	switch {
	case !o.Mode.Valid():
		return fault.Invalidf("--mode is %q, but must be %s or %s", o.Mode, rules.Enforce, rules.Audit)
	case !o.Pin.Valid():
		return fault.Invalidf("--pin is %q, but must be %s, %s or %s",
			o.Pin, rules.PinAll, rules.PinPods, rules.PinNone)
	case o.Pin == rules.PinNone && o.Mode != rules.Audit:
		return fault.Invalidf("--pin none needs --mode audit: a tag could move between the check and the pull").
			WithHint("to leave controllers as they are written, use --pin pods")
	}
	return nil
}

// selector needs the Kubernetes API only if labels have something to choose.
func (o *options) selector() (*rules.Selector, error) {
	if !o.rules.UsesLabels() {
		return rules.NewSelector(o.rules.Config, nil), nil
	}
	client, err := o.kubeClient()
	if err != nil {
		return nil, err
	}
	if client == nil {
		return nil, fault.Invalidf("--namespace-mode and --named-policy need the Kubernetes API").
			WithHint("run in a pod that has a service account's token, or give --kubeconfig")
	}
	type namespace struct {
		Metadata kubeapi.Metadata `json:"metadata"`
	}
	readLabels := func(ctx context.Context, name string) (map[string]string, error) {
		if !kubeapi.IsName(name) {
			return nil, errors.New("the name is not valid")
		}
		found, err := kubeapi.Get[namespace](ctx, client, kubeapi.Namespaces.Named("", name))
		return found.Metadata.Labels, err
	}
	return rules.NewSelector(o.rules.Config, readLabels), nil
}
