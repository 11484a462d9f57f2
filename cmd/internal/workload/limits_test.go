package workload_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/cmd/internal/workload/compose"
	"github.com/signet-oci/signet/cmd/internal/workload/dockerfile"
	"github.com/signet-oci/signet/cmd/internal/workload/expand"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// numbered repeats format, in which %[1]d counts from 0 and %[2]d from 1.
func numbered(count int, format string) string {
	var out strings.Builder
	for i := range count {
		counters := strings.NewReplacer("%[1]d", fmt.Sprint(i), "%[2]d", fmt.Sprint(i+1))
		out.WriteString(counters.Replace(format))
	}
	return out.String()
}

func TestLimits(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	nearlyFull := "a: '" + strings.Repeat(",", tree.MaxDocumentEntries-9) + "'\n---\n"
	anchors := "a: &a [" + strings.Repeat("a,", tree.MaxAnchored) + "]\n---\n"
	fanOut := files{"c.yml": "include: [0.yml]", "30.yml": "x-pad: '" + strings.Repeat("x", 1<<20) + "'"}
	for i := range 30 {
		fanOut[fmt.Sprintf("%d.yml", i)] = fmt.Sprintf("include: [%[1]d.yml, %[1]d.yml]", i+1)
	}
	run(t, map[string]example{
		"YAML depth":        manifest("a: "+nested(tree.MaxDepth+2), "k.yaml:1 ! nested deeper"),
		"YAML far too deep": manifest("a: "+nested(100_000), "k.yaml:1 ! nested deeper"),
		"JSON depth":        manifest(nested(100_000), "k.yaml:1 ! nested deeper"),
		"depth by aliases": manifest(
			"{a: &a0 x"+numbered(300, ", a%[2]d: &a%[2]d [*a%[1]d]")+"}",
			"k.yaml:1 ! nested deeper",
		),
		"aliases": manifest(
			"a: [&a0 x"+numbered(60, ", &a%[2]d [*a%[1]d, *a%[1]d]")+"]",
			"k.yaml:1 ! aliases expand",
		),
		"merges": manifest(
			"a: [&a0 {x: y}"+numbered(60, ", &a%[2]d {<<: [*a%[1]d, *a%[1]d]}")+"]",
			"k.yaml:1 ! aliases expand",
		),
		"entries":           manifest("["+strings.Repeat("a,", tree.MaxEntries)+"]", "k.yaml:1 ! keys and list items"),
		"entries of a file": manifest(strings.Repeat(",", tree.MaxStreamEntries+1), "k.yaml:1 ! file has more"),
		"entries in JSON":   manifest("["+strings.Repeat("1,", tree.MaxEntries+1)+"1]", "k.yaml:1 ! has more"),
		"document": manifest(
			"a: b\n---\na: ["+strings.Repeat("a,", tree.MaxDocumentEntries)+"]",
			"k.yaml:2 ! YAML document has more",
		),
		"comments": manifest(
			strings.Repeat("- b # c\n", tree.MaxWithComments/2+1),
			"k.yaml:1 ! comments and anchors",
		),
		"comments have room of their own": manifest(
			"a: |\n"+strings.Repeat("  b: c # d\n", tree.MaxDocumentEntries/2+1)+"containers: [{image: a}]",
			"k.yaml:125003 a",
		),
		"anchors": manifest(
			anchors+strings.Repeat(nearlyFull, 2),
			"k.yaml:1 ! anchors hold more",
		),
		"anchors in a file that can be held": manifest(anchors+"containers: [{image: a}]", "k.yaml:3 a"),
		"aliases in a Compose file that can be held": composeFile(
			"x-a: &a ["+strings.Repeat("1,", 1000)+"]\nx-b: ["+strings.Repeat("*a,", 600)+"]\nservices: {}\n---\n"+
				service+"    image: a",
			"c.yml:7 a",
		),
		"ampersands that are no anchors": manifest(
			"a: '"+strings.Repeat("b&c & d && ", tree.MaxDocumentEntries/2)+"'\ncontainers: [{image: a}]",
			"k.yaml:2 a",
		),
		"documents": manifest(
			strings.Repeat(nearlyFull, 2)+"containers: [{image: a}]",
			"k.yaml:5 a",
		),
		"size of variables": project(
			files{"c.yml": service + "    image: a", ".env": "#" + strings.Repeat("a", compose.MaxEnvSize)},
			".env:1 ! larger than the limit",
			"c.yml:3 a",
		),
		"chain of extends": project(
			files{"c.yml": "services: {" + numbered(compose.MaxDepth+1, "s%[1]d: {extends: s%[2]d}, ") + "s33: {}}"},
			"c.yml:1 ! deeper than the limit",
		),
		"string": manifest(
			container+"    image: "+strings.Repeat("a", tree.MaxString+1),
			"k.yaml:6 ! longer than the limit",
		),
		"reference": build(
			"FROM "+strings.Repeat("a", source.MaxReference+1),
			"Dockerfile:1 ! longer than the limit",
		),
		"Dockerfile": build(
			"FROM a\n#"+strings.Repeat("a", dockerfile.MaxSize),
			"Dockerfile:1 ! larger than the limit",
		),
		"arguments": build("ARG"+numbered(dockerfile.MaxArgs+1, " A%[1]d=x"), "Dockerfile:1 ! 1000 arguments"),
		"doubling": build(
			"ARG A=a"+strings.Repeat(" A=$A$A", 99)+"\nFROM $A",
			"Dockerfile:2 ! variables add more",
		),
		"nested defaults": build("FROM "+strings.Repeat("${A:-", expand.MaxDepth+1), "Dockerfile:1 ! nested deeper"),
		"pattern": build(
			"ARG A=a\nFROM ${A%"+strings.Repeat("*", 600)+"}",
			"Dockerfile:2 ! pattern are longer",
		),
		"variables": project(
			files{"c.yml": service + "    image: a", ".env": numbered(compose.MaxVariables+1, "A%[1]d='' ")},
			".env:1 ! 10000 variables",
			"c.yml:3 a",
		),
		"includes": project(fanOut, "30.yml:1 ! the project has more than the limit"),
	})
}

func TestFileSizeLimit(t *testing.T) {
	writeFiles(t, files{"k.yaml": ""})
	require.NoError(t, os.Truncate("k.yaml", workload.MaxFileSize+1))
	_, err := workload.Read([]string{"k.yaml"}, workload.Options{})
	require.ErrorContains(t, err, "larger than the limit")
}

func TestImageLimit(t *testing.T) {
	writeFiles(t, files{"full.txt": strings.Repeat("a\n", source.MaxImages), "one.txt": "a"})
	_, err := workload.Read([]string{"full.txt", "one.txt"}, workload.Options{})
	require.ErrorContains(t, err, "one.txt names more than the limit")
}

// BenchmarkPin shows that the cost of a byte does not grow with the input.
func BenchmarkPin(b *testing.B) {
	for _, form := range []struct{ name, head, item, tail string }{
		{"documents", "", container + "    image: a:%[1]d\n---\n", ""},
		{"one-line-YAML", "containers: [", "{é: é, image: a:%[1]d},", "]"},
		{"one-line-JSON", `{"containers":[`, `{"image":"a:%[1]d"},`, "{}]}"},
		{"Compose", "services:\n  base: {image: a}\n", "  s%[1]d: {extends: base, image: 'a:${V:-%[1]d}'}\n", ""},
		{"Dockerfile", "", "FROM a:%[1]d AS s%[1]d\n", ""},
		{"list", "", "a:%[1]d\n", ""},
	} {
		for _, count := range []int{1000, 10_000} {
			content := form.head + numbered(count, form.item) + form.tail
			b.Run(fmt.Sprintf("%s/%d", form.name, count), func(b *testing.B) {
				b.SetBytes(int64(len(content)))
				for b.Loop() {
					in, err := workload.Read([]string{"-"}, workload.Options{Stdin: strings.NewReader(content)})
					require.NoError(b, err)
					_, problems := in.Pin(everyTag(in))
					require.Empty(b, problems)
				}
			})
		}
	}
}

func TestFilesThatAreTooLargeToHold(t *testing.T) {
	const count = 600
	padding := strings.Repeat(",", tree.MaxEntries/count)
	object := `{"apiVersion": "v1", "kind": "Pod", "x": "` + padding + `", "containers": [{"image": "a:%[1]d"}]}`
	for name, form := range map[string]struct {
		head, item, tail string
		lastLine         int
	}{
		"documents":     {"# first\n", "--- " + object + "\n", "", count + 1},
		"List":          {"apiVersion: v1\nitems:\n", "- " + object + "\n", "kind: List\n", count + 2},
		"indented List": {"kind: List\nitems:\n", "  # note\n  - " + object + "\n", "apiVersion: v1\n", 2*count + 2},
		"JSON":          {`{"apiVersion": "v1", "kind": "List", "items": [`, object + ",\n", "{}]}", count},
	} {
		t.Run(name, func(t *testing.T) {
			content := form.head + numbered(count, form.item) + form.tail
			in, err := workload.Read([]string{"-"}, workload.Options{Stdin: strings.NewReader(content)})
			require.NoError(t, err)
			require.Len(t, in.Images, count)
			require.Equal(t, form.lastLine, in.Images[count-1].Place.Line())
			changes, problems := in.Pin(everyTag(in))
			require.Empty(t, problems)
			require.Equal(t, count, changes[0].Added)
		})
	}
}
