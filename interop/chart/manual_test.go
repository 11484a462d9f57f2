package chart

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"k8s.io/apimachinery/pkg/util/yaml"

	"github.com/signet-oci/signet/internal/testkit/peer"
)

var (
	setFlag = regexp.MustCompile("--set(-file)? '?([^ '`\n]+)")
	// inlineName is code in a sentence that is a name, with or without a value: `node.mode=audit`, `replicas`.
	inlineName = regexp.MustCompile("`([a-z]\\w*(?:\\.\\w+)*)(?:(=[^` ]+)|: \\{[^`]*)?`")
	// notValues look like the chart's values in the manual, but are files, resources or fields of Kubernetes.
	notValues = []string{
		"ca.crt", "cosign.pub", "signet_1.0.0_image.tar", "truststore.TYPE.NAME.pem",
		"caBundle", "hostPath", "namespaceSelector", "reports.openreports.io",
	}
)

// hasValue takes any name below an empty map, in which the user chooses the names.
func hasValue(values map[string]any, name string) bool {
	first, rest, isNested := strings.Cut(name, ".")
	value, found := values[first]
	if !found || !isNested {
		return found
	}
	inner, isMap := value.(map[string]any)
	return isMap && (len(inner) == 0 || hasValue(inner, rest))
}

// valuesIn gives the names of the values on a page, and those settings that Helm can take as they are written.
func valuesIn(page string) (names, settings []string) {
	for _, match := range setFlag.FindAllStringSubmatch(page, -1) {
		for setting := range strings.SplitSeq(match[2], ",") {
			name, _, isSet := strings.Cut(setting, "=")
			names = append(names, strings.ReplaceAll(name, "TYPE", "ca"))
			if isFile := match[1] != ""; isSet && !isFile {
				settings = append(settings, setting)
			}
		}
	}
	for _, match := range inlineName.FindAllStringSubmatch(page, -1) {
		name := match[1]
		isPlainWord := match[2] == "" && name == strings.ToLower(name) && !strings.Contains(name, ".")
		if isPlainWord || slices.Contains(notValues, name) {
			continue
		}
		names = append(names, name)
		if match[2] != "" {
			settings = append(settings, name+match[2])
		}
	}
	return names, settings
}

func TestTheManualGivesHelmOnlyWhatTheChartTakes(t *testing.T) {
	var defaults map[string]any
	require.NoError(t, yaml.Unmarshal(must(os.ReadFile(inDeploy("chart/values.yaml"))), &defaults))
	var settings []string
	for _, page := range []string{"guides/protect-a-cluster.md", "reference/cluster.md"} {
		names, given := valuesIn(string(must(os.ReadFile(filepath.Join(peer.Checkout(), "docs", page)))))
		require.NotEmpty(t, given, page)
		for _, name := range names {
			assert.True(t, hasValue(defaults, name), "%s names the value %s, which the chart lacks", page, name)
		}
		settings = append(settings, given...)
	}
	slices.Sort(settings)
	for _, setting := range slices.Compact(settings) {
		_, complaint := template(t, "--set", setting)
		assert.Empty(t, complaint, setting)
	}
}
