package tekton

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// scope has the parameters that one part of an object gives or declares.
type scope struct {
	outer *scope
	// given has the values that a run or a Pipeline's task passes on. They are read against outer.
	given    map[string]*tree.Node
	defaults map[string]*tree.Node
	// isCall is set if the values come from another object, which refers to this one by name.
	isCall bool
	// caller is what a call's values are read against, in place of outer.
	caller *scope
}

// enter gives the scope inside a mapping.
func (s *scope) enter(mapping *tree.Node) *scope {
	lists := []*tree.Node{
		mapping.Get("params"),
		mapping.Get("inputs").Get("params"),
		mapping.Get("matrix").Get("params"),
	}
	inner := s
	for _, list := range lists {
		for _, param := range list.AllItems() {
			if inner == s {
				inner = &scope{outer: s, given: map[string]*tree.Node{}, defaults: map[string]*tree.Node{}}
			}
			if value := param.Get("value"); value != nil {
				inner.given[param.StringAt("name")] = value
			} else if fallback := param.Get("default"); fallback != nil {
				inner.defaults[param.StringAt("name")] = fallback
			}
		}
	}
	return inner
}

// binding is the value of a parameter, and the scope in which to read it.
type binding struct {
	value *tree.Node
	in    *scope
	// fromCall is set for a value from another object.
	fromCall bool
}

// lookup prefers a given value, however far out, to a default: Tekton propagates values inwards.
func (s *scope) lookup(name string) binding {
	for at := s; at != nil; at = at.outer {
		value := at.given[name]
		if value != nil && at.isCall {
			return binding{value: value, in: at.caller, fromCall: true}
		}
		if value != nil {
			return binding{value: value, in: at.outer}
		}
	}
	for at := s; at != nil; at = at.outer {
		if value := at.defaults[name]; value != nil {
			return binding{value: value, in: at.outer}
		}
	}
	return binding{}
}

// expansion replaces the parameters in one image.
type expansion struct {
	// unknown says why a parameter has no value yet.
	unknown string
	// called is the last value that came from another object, if any did.
	called *tree.Node
	// isPartial is set if a parameter makes only a part of the image.
	isPartial bool
	steps     int
}

// maxSteps bounds the parameters in one image, those in their values included.
const maxSteps = 64

func (e *expansion) expand(node *tree.Node, in *scope) source.Text {
	rest, err := node.Text("the parameter")
	if node.Is(tree.OtherScalar) {
		return source.External(node.Value)
	}
	if err != nil {
		e.unknown = "a parameter of it is not one string"
		return source.Text{}
	}
	var out source.Builder
	for {
		before, after, found := rest.Cut("$(")
		expression, tail, closed := after.Cut(")")
		if !found || !closed {
			out.Add(rest)
			return out.Text()
		}
		e.isPartial = e.isPartial || before.Value != "" || tail.Value != ""
		out.Add(before)
		out.Add(e.valueOf(expression.Value, in))
		if e.unknown != "" {
			return source.Text{}
		}
		rest = tail
	}
}

func (e *expansion) valueOf(expression string, in *scope) source.Text {
	e.steps++
	name, member, isParam := parseExpression(expression)
	bound := in.lookup(name)
	if whole := in.lookup(name + "." + member); bound.value == nil && whole.value != nil {
		bound = whole // older versions allow a dot in a name
		member = ""
	}
	value := memberOf(bound.value, member)
	if bound.fromCall && value != nil {
		e.called = value
	}
	switch {
	case e.steps > maxSteps:
		e.unknown = fmt.Sprintf("it has more than the limit of %d parameters", maxSteps)
	case !isParam:
		e.unknown = "it is known only when it runs"
	case value == nil:
		e.unknown = fmt.Sprintf("the parameter %.100q has no default, so only a run can give it", name)
	default:
		return e.expand(value, bound.in)
	}
	return source.Text{}
}

// parseExpression reads params.a, params['a'], params["a"], params.a.key and params.a[0],
// and the same after "inputs." or a TriggerTemplate's "tt.".
func parseExpression(expression string) (name, member string, isParam bool) {
	expression = strings.TrimPrefix(strings.TrimPrefix(expression, "inputs."), "tt.")
	rest, isParam := strings.CutPrefix(expression, "params")
	switch {
	case !isParam || len(rest) < 2:
		return "", "", false
	case strings.HasPrefix(rest, `['`) || strings.HasPrefix(rest, `["`):
		name, member, _ = strings.Cut(rest[2:], rest[1:2]+"]")
	default:
		end := strings.IndexAny(rest[1:]+".", ".[") + 1
		name = rest[1:end]
		member = rest[end:]
	}
	return name, strings.Trim(member, ".[]"), true
}

// memberOf gives a key of an object, an item of an array, or for no member the value itself.
func memberOf(value *tree.Node, member string) *tree.Node {
	if member == "" {
		return value
	}
	index, err := strconv.Atoi(member)
	if err == nil && index >= 0 && index < len(value.AllItems()) {
		return value.Items[index]
	}
	return value.Get(member)
}
