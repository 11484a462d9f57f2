package intoto

import (
	"crypto"
	"slices"

	"github.com/signet-oci/signet/envelope/dsse"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/keysig"
)

// Signer is a recognised signer. One name may have several keys, and one key several names.
type Signer struct {
	Name string
	Key  crypto.PublicKey
}

// VerifyOptions say what is accepted. The zero value is ITE-5's procedure for the transition.
type VerifyOptions struct {
	// DSSEOnly refuses the old wrapper: ITE-5's procedure after the transition.
	DSSEOnly bool
	// Kind, if it is not empty, is the only kind of message that is accepted.
	Kind Kind
	// AllowPKCS1v15 also accepts RSA PKCS #1 v1.5 with SHA-256 in a DSSE envelope, which Sigstore uses.
	AllowPKCS1v15 bool
}

// Verified is a message that at least one recognised signer has signed.
type Verified struct {
	// Message is a JSON object: the DSSE payload, or "signed" as the file spells it.
	Message []byte
	Kind    Kind
	// Signers are the names of those who signed, each once, in the order given.
	Signers []string
	// Legacy reports that the file used the old wrapper, which is deprecated.
	Legacy bool
}

// Verify checks an in-toto file's signatures, and then parses its message. A Statement must have a subject.
func Verify(data []byte, recognised []Signer, opts VerifyOptions) (*Verified, error) {
	f, err := readFile(data)
	if err != nil {
		return nil, err
	}
	if f.isLegacy() && opts.DSSEOnly {
		return nil, fault.Refusedf("the file uses the old in-toto wrapper, and only DSSE is accepted").
			WithHint("sign it again as DSSE: signet intoto migrate")
	}
	keys := make([]crypto.PublicKey, len(recognised))
	for i, signer := range recognised {
		keys[i] = signer.Key
	}
	signed, signers, err := f.verify(keys, opts)
	if err != nil {
		return nil, err
	}
	message := signed.message()
	kind, err := signed.kind()
	if err == nil && kind == Statement {
		err = checkSubject(message)
	}
	if err != nil {
		return nil, fault.Refusedf("the signature is good, but %w", err)
	}
	if opts.Kind != "" && kind != opts.Kind {
		return nil, fault.Refusedf("the signed message is a %s, not a %s", kind, opts.Kind)
	}
	return &Verified{Message: message, Kind: kind, Signers: namesOf(recognised, signers), Legacy: f.isLegacy()}, nil
}

// verify gives the envelope and the indexes of the keys that signed it.
func (f file) verify(keys []crypto.PublicKey, opts VerifyOptions) (draft, []int, error) {
	if !f.isDSSE() && !f.isLegacy() {
		return draft{}, nil, errNoEnvelope()
	}
	d, err := f.draft()
	if err != nil {
		return draft{}, nil, err
	}
	if d.old != nil {
		d.old.signed = slices.Clone(d.old.signed) // the caller keeps it
		signers, err := d.old.signers(keys)
		return d, signers, err
	}
	verified, err := d.current.Verify(keys, dsse.VerifyOptions{AllowPKCS1v15: opts.AllowPKCS1v15})
	if err != nil {
		return draft{}, nil, err
	}
	return d, verified.Signers, nil
}

// namesOf gives every name that goes with the key material of one of signers.
func namesOf(recognised []Signer, signers []int) []string {
	var names []string
	for _, candidate := range recognised {
		hasSameKey := func(i int) bool { return keysig.SameKey(candidate.Key, recognised[i].Key) }
		signed := slices.ContainsFunc(signers, hasSameKey)
		if signed && !slices.Contains(names, candidate.Name) {
			names = append(names, candidate.Name)
		}
	}
	return names
}
