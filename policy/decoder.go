package policy

import (
	"slices"
	"strings"
)

// decoder reads nodes as notation does: null stands for an absent value, and
// names match in any case. It keeps the first error and gives zero values after it.
type decoder struct {
	source *source
	err    error
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *decoder) word(n node) word {
	if n.kind != '"' && !n.isNull() {
		d.fail(d.source.errorf(n.line, "%q must be a string", n.name).WithHint("put the value in double quotes"))
	}
	return word{n.text, n.line}
}

func (d *decoder) flag(n node) bool {
	if n.kind != 't' && n.kind != 'f' && !n.isNull() {
		d.fail(d.source.errorf(n.line, "%q must be true or false", n.name).WithHint("write it without quotes"))
	}
	return n.kind == 't'
}

func (d *decoder) list(n node) []node {
	if n.kind != '[' && !n.isNull() {
		d.fail(d.source.errorf(n.line, "%q must be a list", n.name).WithHint("put the value in square brackets"))
		return nil
	}
	return n.children
}

func (d *decoder) words(n node) []word {
	var words []word
	for _, item := range d.list(n) {
		if item.kind != '"' {
			d.fail(d.source.errorf(item.line, "%q must hold only strings", n.name))
		}
		words = append(words, word{item.text, item.line})
	}
	return words
}

// object holds the members that have not been taken yet.
type object struct {
	decoder *decoder
	line    int
	members []node
}

func (d *decoder) object(n node, what string) *object {
	if n.kind != '{' && !n.isNull() {
		d.fail(d.source.errorf(n.line, "%s must be an object", what))
		n.children = nil
	}
	return &object{d, n.line, n.children}
}

// take removes a member and returns it, or null if there is none.
func (o *object) take(name string) node {
	found := node{kind: 'n', line: o.line}
	others := o.members[:0]
	for _, member := range o.members {
		switch {
		case !strings.EqualFold(member.name, name):
			others = append(others, member)
		case found.name != "":
			o.decoder.fail(o.decoder.source.errorf(member.line, "duplicate JSON key: %q and %q are the same", found.name, member.name).
				WithHint("keep one of the two"))
		default:
			found = member
		}
	}
	o.members = others
	return found
}

func (o *object) finish() {
	for _, member := range o.members {
		switch source := o.decoder.source; {
		case source.extended:
			o.decoder.fail(source.errorf(member.line, "the member %q is unknown here", member.name).WithHint("check its spelling and its place"))
		case slices.Contains(extendedMembers, member.name):
			source.warnf(member.line, "%q is ignored, as notation ignores it; it needs the version %q", member.name, extendedVersion)
		default:
			source.warnf(member.line, "the unknown member %q is ignored", member.name)
		}
	}
}
