package nodegate

import (
	"strings"

	"github.com/signet-oci/signet"
)

// reasonFor explains err on one line. A hint that names a flag of the signet
// command is of no use on a node, so it names the setting instead, or goes.
func reasonFor(err error) string {
	explanation := signet.Explain(err)
	if !strings.Contains(explanation.Hint, " --") {
		return explanation.String()
	}
	hint := explanation.Hint
	explanation.Hint = ""
	for _, same := range []struct{ flag, setting string }{
		{"--ca-file", "caFiles"}, {"--insecure-registry", "insecureRegistries"},
		{"--scope", "mirrors"}, {"--crl", "crlFiles"}, {"--offline", "offline"},
	} {
		if strings.Contains(hint, same.flag) {
			explanation.Hint = `see "` + same.setting + `" in ` + settingsFile
			break
		}
	}
	return explanation.String()
}
