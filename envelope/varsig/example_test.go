package varsig_test

import (
	"crypto/ed25519"
	"fmt"
	"log"

	"github.com/signet-oci/signet/envelope/varsig"
)

func Example() {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		log.Fatal(err)
	}
	payload := []byte(`{"role":"user"}`)
	signature, err := varsig.Sign(private, payload, varsig.DAGJSON, varsig.SignOptions{})
	if err != nil {
		log.Fatal(err)
	}

	verified, err := varsig.Verify(signature, payload, public)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %s\n", verified.Header.Algorithm, verified.Payload)

	_, err = varsig.Verify(signature, []byte(`{"role":"user","role":"admin"}`), public)
	fmt.Println(err)
	// Output:
	// Ed25519 {"role":"user"}
	// the payload is not valid DAG-JSON: line 1, column 16: duplicate JSON key "role"
}
