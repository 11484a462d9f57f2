// Package hint rewords the advice that errors give to users of the signet
// command for the gates, which have other flags and settings, or none.
package hint

import (
	"strings"

	"github.com/signet-oci/signet"
)

// rewording has a phrase of a hint or detail, and what takes its place at each gate.
type rewording struct{ phrase, admission, node string }

// rewordings are held to the source of the errors by TestPhrasesAreStillInUse.
func rewordings() []rewording {
	return []rewording{
		{"pass --policy FILE, or --ca FILE with --identity DN", "name its folder with --config-dir", "name its folder in SIGNET_CONFIG_DIR"},
		{`log in with "docker login `, `give the pod, its service account or this server a pull secret for "`, `give "dockerConfig" in containerd.json a login for "`},
		{"name its origin: --scope", "map it with --mirror to its origin,", `map it with "mirrors" in containerd.json to its origin,`},
		{"with --ca-file", "with --ca-file", `with "caFiles" in containerd.json`},
		{"add --insecure-registry", "add --insecure-registry", `add it to "insecureRegistries" in containerd.json`},
		{"with --crl", "with --crl", `with "crlFiles" in containerd.json`},
		{"run once without --offline to fill the cache", "leave out --offline", `leave out "offline"`},
		{", or with a lower --concurrency", ", or with a lower --concurrency", ""},
		{"with --public-key, or under", "under", "under"},
		{", or give it with --tsa-root", "", ""},
		{", or give it with --ca", "", ""},
		{"; --max-signatures raises the limit", "", ""},
		{"for an OCI layout, add --oci-layout", "", ""},
	}
}

// AtAdmission explains err on one line, for signet-admission.
func AtAdmission(err error) string {
	return explain(err, func(r rewording) string { return r.admission })
}

// OnNode explains err on one line, for signet-containerd.
func OnNode(err error) string { return explain(err, func(r rewording) string { return r.node }) }

func explain(err error, choose func(rewording) string) string {
	if err == nil {
		return ""
	}
	explanation := signet.Explain(err)
	for _, r := range rewordings() {
		explanation.Hint = strings.ReplaceAll(explanation.Hint, r.phrase, choose(r))
		for i, detail := range explanation.Details {
			explanation.Details[i] = strings.ReplaceAll(detail, r.phrase, choose(r))
		}
	}
	return explanation.String()
}
