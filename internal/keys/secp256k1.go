package keys

import (
	"crypto"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
)

func secp256k1Private(scalar []byte) (*Key, error) {
	var d secp256k1.ModNScalar
	if overflow := d.SetByteSlice(scalar); overflow || d.IsZero() || len(scalar) > secp256k1.PrivKeyBytesLen {
		return nil, errDamaged("private key")
	}
	return &Key{Signer: secp256k1.NewPrivateKey(&d).ToECDSA()}, nil
}

func secp256k1Public(point []byte) (crypto.PublicKey, error) {
	key, err := secp256k1.ParsePubKey(point)
	if err != nil {
		return nil, err
	}
	return key.ToECDSA(), nil
}
