//go:build cgo

package pkcs11key

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"slices"

	"github.com/ThalesGroup/crypto11"
	"github.com/miekg/pkcs11"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys"
	"github.com/signet-oci/signet/internal/keys/keysig"
	"github.com/signet-oci/signet/x509chain"
)

// maxObjects bounds the keys, and the certificates, that one search reads.
const maxObjects = 10_000

// session reads the objects of a token.
type session struct {
	module
	handle pkcs11.SessionHandle
}

type keyObject struct{ label, id []byte }

func (k keyObject) String() string {
	return "object=" + escapeAttribute(string(k.label)) + ";id=" + escapeAttribute(string(k.id))
}

// readKey relies on the login of context, which holds for every session of the process.
func (m module) readKey(context *crypto11.Context, uri keys.TokenURI) (*keys.Key, error) {
	t, err := m.findToken(uri)
	if err != nil {
		return nil, err
	}
	handle, err := m.OpenSession(t.slot, pkcs11.CKF_SERIAL_SESSION)
	if err != nil {
		return nil, errToken("open a session", err)
	}
	defer m.CloseSession(handle) //nolint:errcheck // it only read
	s := session{module: m, handle: handle}
	object, err := s.findKey(uri)
	if err != nil {
		return nil, err
	}
	signer, err := newTokenSigner(context, object)
	if err != nil {
		return nil, err
	}
	certs, err := s.certificates()
	if err != nil {
		return nil, errToken("list its certificates", err)
	}
	return &keys.Key{Signer: signer, Certificates: certificatesOf(signer.Public(), certs)}, nil
}

func (s session) findKey(uri keys.TokenURI) (keyObject, error) {
	matching, err := s.privateKeys(uri)
	if err != nil {
		return keyObject{}, errToken("list its keys", err)
	}
	switch len(matching) {
	case 0:
		all, _ := s.privateKeys(nil) // only to explain
		return keyObject{}, withFound(fault.Invalidf("no private key on the token matches the URI"), all).
			WithHint("object is the key's label; id is its bytes, so the ID 01 is written %%01")
	case 1:
		return matching[0], nil
	}
	ambiguous := fault.Invalidf("%d private keys on the token match the URI", len(matching))
	return keyObject{}, withFound(ambiguous, matching).
		WithHint("choose one with object or id")
}

func (s session) privateKeys(uri keys.TokenURI) ([]keyObject, error) {
	template := []*pkcs11.Attribute{pkcs11.NewAttribute(pkcs11.CKA_CLASS, pkcs11.CKO_PRIVATE_KEY)}
	if label, ok := uri["object"]; ok {
		template = append(template, pkcs11.NewAttribute(pkcs11.CKA_LABEL, label))
	}
	if id, ok := uri["id"]; ok {
		template = append(template, pkcs11.NewAttribute(pkcs11.CKA_ID, id))
	}
	handles, err := s.find(template...)
	if err != nil {
		return nil, err
	}
	objects := make([]keyObject, len(handles))
	for i, handle := range handles {
		wanted := []*pkcs11.Attribute{{Type: pkcs11.CKA_LABEL}, {Type: pkcs11.CKA_ID}}
		values, err := s.GetAttributeValue(s.handle, handle, wanted)
		if err != nil {
			return nil, err
		}
		objects[i] = keyObject{label: values[0].Value, id: values[1].Value}
	}
	return objects, nil
}

// certificates skips what it cannot read: that may belong to another key.
func (s session) certificates() ([]*x509.Certificate, error) {
	handles, err := s.find(pkcs11.NewAttribute(pkcs11.CKA_CLASS, pkcs11.CKO_CERTIFICATE))
	if err != nil {
		return nil, err
	}
	var certs []*x509.Certificate
	for _, handle := range handles {
		values, err := s.GetAttributeValue(s.handle, handle, []*pkcs11.Attribute{{Type: pkcs11.CKA_VALUE}})
		if err != nil {
			continue
		}
		if cert, err := x509chain.ParseDER(values[0].Value); err == nil {
			certs = append(certs, cert)
		}
	}
	return certs, nil
}

func (s session) find(template ...*pkcs11.Attribute) ([]pkcs11.ObjectHandle, error) {
	const batchSize = 100
	if err := s.FindObjectsInit(s.handle, template); err != nil {
		return nil, err
	}
	defer s.FindObjectsFinal(s.handle) //nolint:errcheck // the results are in hand
	var all []pkcs11.ObjectHandle
	for len(all) <= maxObjects {
		batch, _, err := s.FindObjects(s.handle, batchSize)
		if err != nil || len(batch) == 0 {
			return all, err
		}
		all = append(all, batch...)
	}
	return nil, fault.Invalidf("it has more than the limit of %d", maxObjects)
}

// certificatesOf picks the certificates for key, and all that may be their issuers.
func certificatesOf(key crypto.PublicKey, all []*x509.Certificate) []*x509.Certificate {
	var picked []*x509.Certificate
	for _, cert := range all {
		if keysig.SameKey(cert.PublicKey, key) {
			picked = append(picked, cert)
		}
	}
	for i := 0; i < len(picked); i++ {
		for _, cert := range all {
			if bytes.Equal(cert.RawSubject, picked[i].RawIssuer) && !slices.ContainsFunc(picked, cert.Equal) {
				picked = append(picked, cert)
			}
		}
	}
	return picked
}
