package workload_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/internal/base/fault"
)

const secret = "opensesame"

// output is all that a command could print or send: references, errors and warnings.
func output(in *workload.Input) string {
	var lines []string
	for _, warning := range in.Warnings {
		lines = append(lines, warning.String())
	}
	for _, image := range in.Images {
		lines = append(lines, fmt.Sprint(image.Place, image.Reference, image.Err))
		lines = append(lines, fault.Hint(image.Err))
		lines = append(lines, fault.Details(image.Err)...)
	}
	return strings.Join(lines, "\n")
}

func TestListsInFolders(t *testing.T) {
	const doubtful = ": passed over, since it may not be a list of images"
	const two = "r.example/b:1\nlocalhost/c:1\n"
	run(t, map[string]example{
		"logins":        besidePod("logins.txt", "ann:opensesame").warning("logins.txt" + doubtful),
		"no extension":  besidePod("passwd", "ann:opensesame\nbob:x").warning("passwd" + doubtful),
		"with a domain": besidePod("logins.csv", "corp/ann:opensesame").warning("logins.csv" + doubtful),
		"half are full": besidePod("a.txt", "r.example/b:1\nann:opensesame").warning("a.txt" + doubtful).
			guessing("a.txt:1 r.example/b:1"),
		"few are full": besidePod("a.txt", "r.example/b:1\nsome\nwords").warning("a.txt" + doubtful).
			guessing("a.txt:1 r.example/b:1"),
		"no tags":        besidePod("images.txt", "nginx").warning("images.txt" + doubtful),
		"all are full":   besidePod("a.txt", two, "a.txt:1 r.example/b:1", "a.txt:2 localhost/c:1"),
		"with a digest":  besidePod("a.txt", pinned("b§"), pinned("a.txt:1 b§")),
		"named for them": besidePod("base-images.txt", "b:1\nc", "base-images.txt:1 b:1", "base-images.txt:2 c"),
		"one short line": besidePod("a.txt", two+"ann:opensesame", "a.txt:1 r.example/b:1", "a.txt:2 localhost/c:1").
			warning("a.txt:3: the line is passed over"),
		"one bad line": besidePod("a.txt", two+"ann:x@host",
			"a.txt:1 r.example/b:1", "a.txt:2 localhost/c:1", "a.txt:3 ! not a well-formed reference"),
		"named with -f": one("logins.txt", "ann:opensesame", "logins.txt:1 ann:opensesame"),
	})
}

// Each file shows its secret when it is named, so the case is one that could leak.
func TestDiscoveredFilesAreNotQuoted(t *testing.T) {
	const object = "apiVersion: v1\nkind: Secret\nstringData:\n"
	for name, file := range map[string]struct{ name, content string }{
		"login":               {"logins.txt", "ann:opensesame"},
		"login at a host":     {"images.txt", "b:1\nann:opensesame@db.example"},
		"unknown alias":       {"s.yaml", object + "  password: *opensesame"},
		"alias, in a warning": {"s.yaml", "password: *opensesame"},
		"alias in itself":     {"s.yaml", "a: &opensesame [*opensesame]"},
		"duplicate key":       {"s.json", `{"opensesame": 1, "opensesame": 2}`},
		"repeated key":        {"s.yaml", "tokens: {opensesame: 1, opensesame: 2}"},
		"stray document":      {"s.yaml", object + "---\nopensesame"},
		"wrong type":          {"s.yaml", pod + "  containers: opensesame"},
		"login in an image":   {"s.yaml", container + "    image: ann:opensesame@r.example/a"},
		"login by an image":   {"s.yaml", resource + "  image: {name: b:1, credentials: ann:opensesame}"},
		"manifest in string":  {"s.yaml", resource + "  manifest: 'image: *opensesame'"},
		"remote resource":     {"kustomization.yaml", "resources: ['https://ann:opensesame@git.example/a']"},
		"remote context":      {"c.yml", service + "    build: https://ann:opensesame@git.example/a"},
		"context over SSH":    {"c.yml", service + "    build: ann:opensesame@git.example:a"},
		"image from .env":     {"c.yml", service + "    image: $DATABASE"},
		"image from outside":  {"c.yml", service + "    image: ann:$TOKEN@r.example/a"},
		"variable context":    {"c.yml", service + "    build: $TOKEN"},
		"variable include":    {"c.yml", "include: [$TOKEN]"},
		"variable env_file":   {"c.yml", "include: [{path: empty.yml, env_file: $TOKEN}]"},
		"variable extends":    {"c.yml", service + "    extends: $TOKEN"},
		"included file":       {"c.yml", "include: [{path: notes.md}]"},
		"lost continuation":   {"Dockerfile", "FROM b\nRUN login\n  opensesame"},
		"here-document":       {"Dockerfile", "FROM b\nRUN login -p opensesame <<E"},
		"variable in --from":  {"Dockerfile", "FROM b\nCOPY --from=ann:opensesame@$R / /"},
	} {
		t.Run(name, func(t *testing.T) {
			writeFiles(t, files{
				file.name:   file.content,
				".env":      "DATABASE=postgres://ann:opensesame@db",
				"empty.yml": "",
				"notes.md":  "a: *opensesame",
			})
			named, _ := workload.Read([]string{file.name}, env("TOKEN", secret))
			require.Contains(t, output(named), secret)

			discovered, _ := workload.Read([]string{"."}, env("TOKEN", secret))
			require.NotEmpty(t, output(discovered))
			require.NotContains(t, output(discovered), secret)
		})
	}
}

func TestBrokenJSONIsNotQuoted(t *testing.T) {
	writeFiles(t, files{"s.json": `{"password": "a\uXYZW"}`})
	in, _ := workload.Read([]string{"."}, workload.Options{})
	require.Contains(t, output(in), "invalid JSON")
	require.NotContains(t, output(in), "XYZW")
}

func TestARespelledNumberIsNotQuoted(t *testing.T) {
	writeFiles(t, files{"c.yml": service + "    build: {args: {V: 0x1234}}", "Dockerfile": "ARG V=1\nFROM a:$V"})
	in, _ := workload.Read([]string{"."}, workload.Options{})
	require.Contains(t, output(in), "would respell")
	require.NotContains(t, output(in), "1234")
}
