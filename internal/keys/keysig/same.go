package keysig

import "crypto"

// SameKey reports whether a and b are one public key. A key that cannot be compared, such as nil, is no other key.
func SameKey(a, b crypto.PublicKey) bool {
	key, canCompare := a.(interface{ Equal(crypto.PublicKey) bool })
	return canCompare && key.Equal(b)
}
