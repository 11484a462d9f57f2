package envelope

// Encoding is one way to write a Signature as bytes. It only translates:
// every rule is checked by Seal and Verify, once for all encodings.
type Encoding interface {
	// MediaType is the type of the envelope as a blob.
	MediaType() string
	// Encode calls sign once, with the bytes that the signature must cover.
	Encode(content Content, algorithm Algorithm, sign func(message []byte) (Proof, error)) ([]byte, error)
	// Decode splits an envelope into its parts.
	Decode(data []byte) (Parts, error)
	// WithTimestamp sets the envelope's token and keeps every signed byte.
	WithTimestamp(data, token []byte) ([]byte, error)
}

// Content is all that a signature covers, as an Encoding sees it.
type Content struct {
	Payload     []byte
	ContentType string
	// Attributes holds the standard attributes too. Times are RFC 3339 strings.
	Attributes []Attribute
}

// Proof is all that a signature does not cover, as an Encoding sees it.
type Proof struct {
	// Signature is r‖s for ECDSA when it is given to Encode.
	Signature    []byte
	Certificates [][]byte
	Timestamp    []byte
	Agent        string
}

// Parts is a decoded envelope of which nothing is checked yet.
type Parts struct {
	Proof
	// Message is the bytes that Signature claims to cover, in pieces, so that a large payload is not copied.
	Message [][]byte
	// Algorithm is the envelope's claim, or "" in an encoding that makes none.
	Algorithm Algorithm
	// AllowsDER is set by an encoding in which ECDSA may be ASN.1 DER.
	AllowsDER bool
	// Open reads the content out of the bytes that make up Message.
	Open func() (Content, error)
}
