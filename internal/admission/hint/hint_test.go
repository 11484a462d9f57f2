package hint

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/fault"
)

// advice gives the hints and details in the source files that a gate's errors come from.
func advice(t *testing.T) (texts []string) {
	for _, pattern := range []string{
		"judge*.go", "search*.go", "descriptor/match.go", "policy/load.go", "internal/cosign/*.go",
		"registry/reference.go", "registry/internal/wire/*.go", "x509chain/revocation/*.go",
	} {
		paths, _ := filepath.Glob("../../../" + pattern)
		require.NotEmpty(t, paths, pattern)
		for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
			require.NoError(t, err)
			for node := range ast.Preorder(file) {
				if text, ok := adviceIn(node); ok {
					texts = append(texts, text)
				}
			}
		}
	}
	return texts
}

func adviceIn(node ast.Node) (string, bool) {
	call, ok := node.(*ast.CallExpr)
	if !ok {
		return "", false
	}
	if method, ok := call.Fun.(*ast.SelectorExpr); !ok || method.Sel.Name != "WithHint" && method.Sel.Name != "WithDetail" {
		return "", false
	}
	literal, ok := call.Args[0].(*ast.BasicLit)
	if !ok {
		return "", false
	}
	text, err := strconv.Unquote(literal.Value)
	return text, err == nil
}

func TestPhrasesAreStillInUse(t *testing.T) {
	texts := advice(t)
	for _, r := range rewordings() {
		assert.True(t, slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, r.phrase) }),
			"no hint says %q any longer: bring rewordings up to date", r.phrase)
	}
}

func TestNoAdviceNamesAFlagThatTheGateLacks(t *testing.T) {
	ofSigning := []string{"--timestamp-url", "--type", "--predicate"}
	ofAdmission := slices.Concat(ofSigning, []string{"--config-dir", "--mirror", "--ca-file", "--insecure-registry", "--crl", "--offline", "--concurrency"})
	flags := regexp.MustCompile(`--[a-z][a-z-]*`)
	for _, text := range advice(t) {
		if text == "pass --config-dir" { // the gates always give a folder
			continue
		}
		err := fault.Refusedf("no").WithDetail("%s", text).WithHint("%s", text)
		assert.Subset(t, ofAdmission, flags.FindAllString(AtAdmission(err), -1), text)
		assert.Subset(t, ofSigning, flags.FindAllString(OnNode(err), -1), text)
	}
}
