// Package hint words the library's remedies for the operators of the gates,
// which have other flags and settings than the signet command, or none.
package hint

import (
	"fmt"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
)

const checkRights = "and check the repository's name and your rights to it"

// AtAdmission explains err on one line, for signet-admission.
func AtAdmission(err error) string { return PartsAtAdmission(err).String() }

// PartsAtAdmission is AtAdmission with the reason, the details and the hint apart.
func PartsAtAdmission(err error) signet.Explanation {
	return signet.Explanation(fault.Explain(err, forAdmission))
}

// OnNode explains err on one line, for signet-containerd.
func OnNode(err error) string {
	return signet.Explanation(fault.Explain(err, forNode)).String()
}

func forAdmission(r remedy.Remedy) string {
	switch r := r.(type) {
	case remedy.LogIn:
		const advice = `give the pod, its service account or this server a pull secret for "%s", %s`
		return fmt.Sprintf(advice, r.Registry, checkRights)
	case remedy.NameOrigin:
		return "if this is a mirror or a copy, map it with --mirror to its origin, " + r.Repository
	case remedy.GiveCRL:
		return r.Word("--crl", "--revocation-timeout", "leave out --offline")
	}
	switch r {
	case remedy.CreatePolicy, remedy.NameConfigFolder:
		return "create it, or name its folder with --config-dir; signet init makes one to try"
	}
	return forGates(r)
}

func forNode(r remedy.Remedy) string {
	switch r := r.(type) {
	case remedy.LogIn:
		return fmt.Sprintf(`give "dockerConfig" in containerd.json a login for "%s", %s`, r.Registry, checkRights)
	case remedy.NameOrigin:
		return `if this is a mirror or a copy, map it with "mirrors" in containerd.json to its origin, ` + r.Repository
	case remedy.GiveCRL:
		return r.Word(`"crlFiles" in containerd.json`, "", `leave out "offline"`)
	}
	switch r {
	case remedy.CreatePolicy, remedy.NameConfigFolder:
		return "create it, or name its folder in SIGNET_CONFIG_DIR; signet init makes one to try"
	case remedy.TrustRegistryCA:
		return `give the registry's CA with "caFiles" in containerd.json`
	case remedy.AllowPlainHTTP:
		return `to use plain HTTP, add it to "insecureRegistries" in containerd.json`
	case remedy.ReplaceCRL:
		return `get the file given with "crlFiles" in containerd.json from the CA again, or leave it out`
	case remedy.SlowDown:
		return "try again later"
	}
	return forGates(r)
}

// forGates has what both say alike: a gate's trust comes from a policy file alone, and it reads no layout.
func forGates(r remedy.Remedy) string {
	if root, ok := r.(remedy.TrustRoot); ok {
		const advice = "to trust it, get that root from its owner and add it to a %q trust store"
		return fmt.Sprintf(advice, root.StoreType)
	}
	switch r {
	case remedy.TrustPublicKey:
		return `give the signer's key under "publicKeys" in a signet/1 policy`
	case remedy.TrustTSARoot:
		return `the signature has a timestamp; to rely on it, add its root to a "tsa" trust store of the policy`
	case remedy.NameTrustedRoot:
		return "if it is from another Sigstore instance, such as GitHub's for private repositories, " +
			`give that one's trusted root as "trustedRoot" in the policy`
	case remedy.ReachTUFMirror, remedy.SaveTrustedRoot:
		return `let this program reach the mirror, or give another one, or a file, as "trustedRoot" in the policy; ` +
			"signet trusted-root save writes one"
	case remedy.RaiseSignatureLimit, remedy.ReadAsLayout, remedy.NameLayoutScope:
		return ""
	}
	return r.String()
}
