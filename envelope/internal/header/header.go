// Package header names the Notary Project's header parameters, which all encodings share.
package header

// Signed parameters.
const (
	Scheme               = "io.cncf.notary.signingScheme"
	SigningTime          = "io.cncf.notary.signingTime"
	AuthenticSigningTime = "io.cncf.notary.authenticSigningTime"
	Expiry               = "io.cncf.notary.expiry"
	Plugin               = "io.cncf.notary.verificationPlugin"
	PluginMinVersion     = "io.cncf.notary.verificationPluginMinVersion"
)

// Unsigned parameters.
const (
	Timestamp = "io.cncf.notary.timestampSignature"
	Agent     = "io.cncf.notary.signingAgent"
)

// Signed lists the signed parameters that the specification defines.
var Signed = []string{Scheme, SigningTime, AuthenticSigningTime, Expiry, Plugin, PluginMinVersion}

// IsTime reports whether the parameter's value is a date and time.
func IsTime(name string) bool {
	return name == SigningTime || name == AuthenticSigningTime || name == Expiry
}
