package signet_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain"
)

// exampleWorld stands in for your registry and your PKI.
func exampleWorld() (image string, ci *pki.Entity, stop func()) {
	server := testregistry.Start()
	server.PushImage("app", "1.0")
	return server.Host + "/app:1.0", pki.Root("Acme root").Leaf("ci"), server.Close
}

func ExampleSign() {
	image, ci, stop := exampleWorld()
	defer stop()

	ref, err := registry.ParseReference(image)
	if err != nil {
		log.Fatal(err)
	}
	signer, err := signet.NewSigner(ci.Key, ci.Chain()) // any crypto.Signer, and its certificates
	if err != nil {
		log.Fatal(err)
	}
	signed, err := signet.Sign(context.Background(), ref, signer, signet.SignOptions{
		Expiry:   30 * 24 * time.Hour,
		Metadata: map[string]string{"build": "42"},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("signed a", signed.Digest.Algorithm(), "digest")
	// Output: signed a sha256 digest
}

func ExampleVerify() {
	image, ci, stop := exampleWorld()
	defer stop()
	ctx, ref := context.Background(), must(registry.ParseReference(image))

	// policy.Load reads notation's configuration folder instead.
	trust, err := policy.New(policy.Trust{
		CAs:        must(x509chain.NewAnchors(ci.Root().Cert)),
		Identities: []string{"C=US, ST=WA, O=Acme, CN=ci"},
	})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := signet.Verify(ctx, ref, trust, signet.VerifyOptions{}); errors.Is(err, signet.ErrRefused) {
		fmt.Println("refused:", signet.Explain(err).Reason)
	}

	must(signet.Sign(ctx, ref, must(signet.NewSigner(ci.Key, ci.Chain())), signet.SignOptions{}))
	result, err := signet.Verify(ctx, ref, trust, signet.VerifyOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status) // deploy result.Digest, not the tag
	// Output:
	// refused: the artifact is not signed
	// verified
}
