package pki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"sync"
)

// KeyType names an algorithm and size as the plugin contract does.
type KeyType string

// The key types that NewKey makes.
const (
	RSA2048 KeyType = "RSA-2048"
	RSA3072 KeyType = "RSA-3072"
	RSA4096 KeyType = "RSA-4096"
	P256    KeyType = "EC-256"
	P384    KeyType = "EC-384"
	P521    KeyType = "EC-521"
	Ed25519 KeyType = "Ed25519"
)

// NotaryKeyTypes are the six that the Notary Project allows.
var NotaryKeyTypes = []KeyType{RSA2048, RSA3072, RSA4096, P256, P384, P521}

// NewKey makes a key that nobody else has.
func NewKey(keyType KeyType) crypto.Signer {
	switch keyType {
	case RSA2048:
		return must(rsa.GenerateKey(rand.Reader, 2048))
	case RSA3072:
		return must(rsa.GenerateKey(rand.Reader, 3072))
	case RSA4096:
		return must(rsa.GenerateKey(rand.Reader, 4096))
	case P256:
		return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	case P384:
		return must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))
	case P521:
		return must(ecdsa.GenerateKey(elliptic.P521(), rand.Reader))
	case Ed25519:
		_, key, err := ed25519.GenerateKey(rand.Reader)
		return must(key, err)
	}
	panic("unknown key type " + keyType)
}

var sharedKeys sync.Map

// SharedKey returns the process's one key of this type. RSA keys are slow to make.
func SharedKey(keyType KeyType) crypto.Signer {
	once, _ := sharedKeys.LoadOrStore(keyType, sync.OnceValue(func() crypto.Signer { return NewKey(keyType) }))
	return once.(func() crypto.Signer)()
}
