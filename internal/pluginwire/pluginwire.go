// Package pluginwire gives each algorithm its names in the Notation plugin contract.
package pluginwire

import (
	"github.com/notaryproject/notation-plugin-framework-go/plugin"

	"github.com/signet-oci/signet/envelope"
)

// BlobEnvelopeGenerator is in the contract, but newer than the framework.
const BlobEnvelopeGenerator plugin.Capability = "SIGNATURE_GENERATOR.ENVELOPE_FOR_BLOB"

// Suite is a type of key with the algorithm and hash that go with it.
type Suite struct {
	Algorithm envelope.Algorithm
	KeySpec   plugin.KeySpec
	Hash      plugin.HashAlgorithm
	Signature plugin.SignatureAlgorithm
}

var suites = []Suite{
	{envelope.PS256, plugin.KeySpecRSA2048, plugin.HashAlgorithmSHA256, plugin.SignatureAlgorithmRSASSA_PSS_SHA256},
	{envelope.PS384, plugin.KeySpecRSA3072, plugin.HashAlgorithmSHA384, plugin.SignatureAlgorithmRSASSA_PSS_SHA384},
	{envelope.PS512, plugin.KeySpecRSA4096, plugin.HashAlgorithmSHA512, plugin.SignatureAlgorithmRSASSA_PSS_SHA512},
	{envelope.ES256, plugin.KeySpecEC256, plugin.HashAlgorithmSHA256, plugin.SignatureAlgorithmECDSA_SHA256},
	{envelope.ES384, plugin.KeySpecEC384, plugin.HashAlgorithmSHA384, plugin.SignatureAlgorithmECDSA_SHA384},
	{envelope.ES512, plugin.KeySpecEC521, plugin.HashAlgorithmSHA512, plugin.SignatureAlgorithmECDSA_SHA512},
}

// ByAlgorithm finds the suite of one of the envelope package's algorithms.
func ByAlgorithm(algorithm envelope.Algorithm) Suite {
	suite, _ := find(func(s Suite) bool { return s.Algorithm == algorithm })
	return suite
}

// ByKeySpec finds the suite of a key that a plugin described.
func ByKeySpec(spec plugin.KeySpec) (Suite, bool) {
	return find(func(s Suite) bool { return s.KeySpec == spec })
}

func find(matches func(Suite) bool) (Suite, bool) {
	for _, suite := range suites {
		if matches(suite) {
			return suite, true
		}
	}
	return Suite{}, false
}
