package mention

import (
	"cmp"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// ReadDocument records a guess for each mention in the values that no reader has taken.
func ReadDocument(found *source.Findings, document *tree.Node) {
	walker{found: found}.walk(document, "")
}

type walker struct {
	found *source.Findings
	// inLabels is set where a key is the user's own word.
	inLabels bool
	// inString is set in a document that is written as a string.
	inString bool
}

// walk reads a node that is the value of key, or stands for it.
func (w walker) walk(node *tree.Node, key string) {
	switch {
	case node.Taken:
	case node.Is(tree.String):
		if values := w.valuesIn(node); values != nil {
			w.inString = true
			w.walk(values, key)
		} else {
			w.text(node, key)
		}
	case node.Is(tree.List):
		w.list(node, key)
	default:
		w.mapping(node, key)
	}
}

// valuesIn parses a string that may give an image in parts, as a chart's values in a ConfigMap do, or gives nil.
func (w walker) valuesIn(node *tree.Node) *tree.Node {
	if w.inString || !strings.Contains(node.Value, "repository:") || !strings.Contains(node.Value, "tag:") {
		return nil
	}
	return node.Inner()
}

func (w walker) list(list *tree.Node, key string) {
	itemKey := key
	for _, item := range list.Items {
		w.walk(item, itemKey)
		itemKey = key
		if strings.HasPrefix(item.Value, "-") && !strings.ContainsAny(item.Value, "= ") {
			itemKey = item.Value
		}
	}
}

func (w walker) mapping(mapping *tree.Node, key string) {
	if parts, isInParts := PartsOf(mapping, key); isInParts && !w.inLabels && !parts.IsTaken() {
		parts.Guess(w.found)
	}
	isObject := mapping.Get("apiVersion") != nil && mapping.Get("kind") != nil
	subject := cmp.Or(mapping.StringAt("name"), mapping.StringAt("key"), mapping.StringAt("path"), key)
	isSecret := isObject && mapping.StringAt("kind") == "Secret"
	isAboutImages := evidenceOf(key) >= named
	for _, pair := range mapping.AllPairs() {
		inner := w
		switch pair.Key {
		case "description", "managedFields", "kubectl.kubernetes.io/last-applied-configuration", "sops", "binaryData":
		case "labels", "matchLabels", "selector", "nodeSelector", "volumeAttributes", "rbd":
			inner.inLabels = true
			inner.walk(pair.Value, "")
		case "value", "default", "defaultValue":
			w.walk(pair.Value, subject)
		case "name", "newName", "ref", "reference", "repository", "uri":
			switch {
			case pair.Key == "name" && isAnsiblePull(mapping, key):
				w.walk(pair.Value, "image")
			case isAboutImages:
				w.walk(pair.Value, "images")
			default:
				w.walk(pair.Value, pair.Key)
			}
		default:
			isRecord := isObject && pair.Key == "status" || isSecret && pair.Key == "data"
			if !isRecord {
				w.walk(pair.Value, pair.Key)
			}
		}
	}
}

// isAnsiblePull reports whether a mapping has the arguments of an Ansible module that pulls the image of its "name".
func isAnsiblePull(mapping *tree.Node, key string) bool {
	module := key[strings.LastIndex(key, ".")+1:]
	return isOneOf(module, "docker_image docker_image_pull podman_image") &&
		mapping.Get("build") == nil &&
		mapping.StringAt("state") != "absent"
}

func (w walker) text(node *tree.Node, key string) {
	outer := evidenceOf(key)
	isOneWord := node.Value != "" && wordLength(node.Value) == len(node.Value)
	switch {
	case w.inLabels:
		outer = none
	case !isOneWord:
		outer = min(outer, nearby)
	}
	if outer == none && !strings.ContainsAny(node.Value, ":/= ") {
		return
	}
	for m := range scan(node.Value, outer) {
		reference := source.External(node.Value[m.Start:m.End])
		if written, err := node.Text("the value"); err == nil {
			reference = written.Slice(m.Start, m.End)
		}
		place := reference.PlaceOf(0)
		if place.File == nil {
			place = node.Place
		}
		w.found.Guess(place, reference, Doubt)
	}
}
