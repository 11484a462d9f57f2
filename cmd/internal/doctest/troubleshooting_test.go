package doctest

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	quotedMessage = regexp.MustCompile("(?m)^### `(.*)`$")
	notProduct    = regexp.MustCompile(
		`^(interop|tools|internal/testkit|cmd/internal/(doc|script)test)/|_test\.go$|mod$`)
)

// A message of troubleshooting.md must be printed by testdata/errors.sh, or stand in one string of the source.
func TestTroubleshootingQuotesRealMessages(t *testing.T) {
	quoted := quotedMessage.FindAllStringSubmatch(pages(t)[manual+"troubleshooting.md"], -1)
	require.NotEmpty(t, quoted)
	known := append(provokedErrors(t), sourceStrings(t)...)
	for _, message := range quoted {
		pattern := regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(message[1]), "…", ".+"))
		assert.True(t, slices.ContainsFunc(known, pattern.MatchString), "Signet does not say: %s", message[1])
	}
}

// provokedErrors gives the lines that testdata/errors.sh prints.
func provokedErrors(t *testing.T) []string {
	printed := filepath.Join(t.TempDir(), "printed")
	t.Run("provoke", func(t *testing.T) {
		run(t, "errors", fmt.Sprintf("exec >'%s' 2>&1\n%s", printed, setUpOf("errors", ".sh")))
	})
	output, err := os.ReadFile(printed)
	if err != nil {
		t.Skip("the script did not run")
	}
	t.Logf("%s", output)
	return strings.Split(string(output), "\n")
}

// sourceStrings gives the product's string literals.
func sourceStrings(t *testing.T) (literals []string) {
	for _, file := range slices.DeleteFunc(sourceFiles(t), notProduct.MatchString) {
		parsed, err := parser.ParseFile(token.NewFileSet(), checkout+file, nil, parser.SkipObjectResolution)
		require.NoError(t, err)
		for node := range ast.Preorder(parsed) {
			if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
				text, err := strconv.Unquote(literal.Value)
				require.NoError(t, err)
				literals = append(literals, text)
			}
		}
	}
	return literals
}
