package signedjson_test

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"log"

	"github.com/signet-oci/signet/envelope/signedjson"
)

func Example() {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		log.Fatal(err)
	}
	document := []byte(`{"version": "1.2", "build": 7, "unsigned": {"age": 3}}`)
	signed, err := signedjson.Sign(document, "example.org", "ed25519:1", private, signedjson.Options{})
	if err != nil {
		log.Fatal(err)
	}

	keys := signedjson.KeySet{{Entity: "example.org", ID: "ed25519:1", Public: public}}
	verified, err := signedjson.Verify(context.Background(), signed, "example.org", keys, signedjson.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", verified.Content)
	// Output: {"build":7,"version":"1.2"}
}
