package policydraft

import (
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/certpath"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/x509chain"
)

const (
	// nameHashSize is how many bytes of a fingerprint go into a name. So no signature can choose the name
	// of a store that the user already has.
	nameHashSize = 8
	maxSlug      = 32
)

// anchorKind is the member of a signer that names an anchor.
type anchorKind string

const (
	trustStore  anchorKind = "trustStores"
	publicKey   anchorKind = "publicKeys"
	trustedRoot anchorKind = "trustedRoot"
	// publicSigstore is the default trusted root, which needs no member.
	publicSigstore anchorKind = ""
)

// anchor is a root or key that the user has to supply.
type anchor struct {
	kind anchorKind
	// name is that of the store or file. It is safe in a path and in a shell.
	name string
	// instructions are lines of a comment, in which foreign text is quoted.
	instructions string
}

// storeFor names the trust store for the root of chain, or for the CA that the chain lacks.
func storeFor(storeType policy.StoreType, chain []*x509.Certificate) anchor {
	top := chain[len(chain)-1]
	var name, instructions string
	if certpath.IsSelfIssued(top) {
		thumbprint := sha256.Sum256(top.Raw)
		name = nameFrom(top.Subject.CommonName, thumbprint[:])
		instructions = fmt.Sprintf("The root certificate %s\nSHA-256 %x", quoted(x509chain.Subject(top)), thumbprint) +
			"\ncompare: openssl x509 -outform DER -in ROOT.pem | sha256sum"
	} else {
		name = issuerName(top)
		instructions = describeIssuer(top) + "\nThe signatures leave it out, so they give no fingerprint. " +
			"Add the CAs above it too.\ncompare: openssl x509 -noout -subject -ext subjectKeyIdentifier -in ROOT.pem"
	}
	return store(storeType, name, instructions)
}

func store(storeType policy.StoreType, name, instructions string) anchor {
	const command = "%s\nadd:     signet cert add --type %s --store %s ROOT.pem"
	return anchor{
		kind:         trustStore,
		name:         string(storeType) + ":" + name,
		instructions: fmt.Sprintf(command, instructions, storeType, name),
	}
}

func unnamedTimestampStore() anchor {
	return store(policy.TSA, "unnamed-authorities",
		"The whole chain of each timestamp authority whose timestamps carry no certificate. Ask the signer which.")
}

func describeIssuer(cert *x509.Certificate) string {
	description := "The CA " + quoted(x509chain.Issuer(cert))
	if len(cert.AuthorityKeyId) > 0 {
		description += fmt.Sprintf("\nkey identifier %.64X", cert.AuthorityKeyId)
	}
	return description
}

func issuerName(cert *x509.Certificate) string {
	hash := sha256.Sum256(slices.Concat(cert.RawIssuer, cert.AuthorityKeyId))
	return nameFrom(cert.Issuer.CommonName, hash[:])
}

func claimOfKnownKey(key crypto.PublicKey) (claim, error) {
	der, err := x509.MarshalPKIXPublicKey(key)
	if err != nil {
		return claim{}, fault.Refusedf("the signer's key is not supported: %w", err)
	}
	fingerprint := sha256.Sum256(der)
	return claim{anchor: keyFileWith(fingerprint[:])}, nil
}

func keyFileWith(fingerprint []byte) anchor {
	const instructions = "A public key\nSHA-256 %x\ncompare: openssl pkey -pubin -outform DER -in KEY.pub | sha256sum"
	return keyFile(nameFrom("key", fingerprint), fmt.Sprintf(instructions, fingerprint))
}

// keyFileFor is for signatures that say nothing of their key.
func keyFileFor(repository string) anchor {
	hash := sha256.Sum256([]byte(repository))
	lastPart := repository[strings.LastIndex(repository, "/")+1:]
	instructions := "The public key that signs " + repository +
		"\nIts signatures give no fingerprint. If several keys were used, put them all in the file."
	return keyFile(nameFrom(lastPart, hash[:]), instructions)
}

func keyFile(name, instructions string) anchor {
	name += ".pub"
	return anchor{kind: publicKey, name: name, instructions: instructions + "\nadd:     cp KEY.pub " + name}
}

// trustedRootFor leaves the public instance to TUF, whose root is built in, whatever the certificate says.
func trustedRootFor(leaf *x509.Certificate) anchor {
	if slices.Equal(leaf.Issuer.Organization, []string{"sigstore.dev"}) {
		return anchor{kind: publicSigstore, name: "public-sigstore"}
	}
	name := issuerName(leaf) + ".trusted-root.json"
	instructions := "The trusted root of a Sigstore instance other than the public one. It must list:\n" +
		describeIssuer(leaf) +
		"\nadd:     signet trusted-root save --tuf-mirror URL --tuf-root ROOT.json " + name
	return anchor{kind: trustedRoot, name: name, instructions: instructions}
}

// nameFrom keeps the ASCII letters and digits of foreign text, and adds the start of a hash.
func nameFrom(foreign string, hash []byte) string {
	isOther := func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') }
	slug := strings.Join(strings.FieldsFunc(strings.ToLower(foreign), isOther), "-")
	slug = strings.TrimRight(slug[:min(len(slug), maxSlug)], "-")
	return strings.TrimLeft(fmt.Sprintf("%s-%x", slug, hash[:nameHashSize]), "-")
}
