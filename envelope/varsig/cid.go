package varsig

import (
	"github.com/ipfs/go-cid"

	"github.com/signet-oci/signet/envelope/varsig/internal/dag"
	"github.com/signet-oci/signet/internal/fault"
)

// CID names data by its codec and hash. To sign it in place of the data, sign
// its Bytes in the encoding Raw.
type CID struct{ id cid.Cid }

// CIDOf gives the version 1, SHA-256 CID of data, which must be canonical in
// encoding: a CID of ambiguous data would be as open to attack as the data.
func CIDOf(data []byte, encoding Encoding) (CID, error) {
	code, err := encoding.code()
	if err != nil {
		return CID{}, fault.Invalidf("%w", err)
	}
	if code == codeJWT {
		return CID{}, fault.Invalidf("a JWT has no codec of its own for a CID").WithHint("use the encoding raw")
	}
	if err := encoding.check(data); err != nil {
		return CID{}, fault.Invalidf("the payload is %w", err)
	}
	id, err := cid.V1Builder{Codec: code, MhType: codeSHA256}.Sum(data)
	if err != nil {
		return CID{}, fault.Invalidf("cannot make the CID: %w", err)
	}
	return CID{id}, nil
}

// ParseCID reads a CID of either version, in any base and with any hash.
func ParseCID(text string) (CID, error) {
	id, err := dag.ParseCID(text)
	if err != nil {
		return CID{}, fault.Invalidf("%.100q: %w", text, err)
	}
	return CID{id}, nil
}

// Bytes is the CID's binary form.
func (c CID) Bytes() []byte { return c.id.Bytes() }

func (c CID) String() string { return c.id.String() }
