package registry_test

import (
	"context"
	"fmt"
	"log"

	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/registry"
)

func Example() {
	server := testregistry.Start()
	defer server.Close()
	server.PushImage("app", "v1")

	ctx := context.Background()
	ref, err := registry.ParseReference(server.Host + "/app:v1")
	if err != nil {
		log.Fatal(err)
	}
	repo, err := registry.NewClient(registry.Options{Credential: registry.DockerCredentials()}).Repository(ref)
	if err != nil {
		log.Fatal(err)
	}
	image, err := repo.Resolve(ctx, ref)
	if err != nil {
		log.Fatal(err)
	}
	note := registry.Attachment{ArtifactType: "example/note", MediaType: "text/plain", Content: []byte("reviewed")}
	if _, err := repo.Attach(ctx, image, note); err != nil {
		log.Fatal(err)
	}

	referrers, err := repo.Referrers(ctx, image.Digest)
	if err != nil {
		log.Fatal(err)
	}
	for _, referrer := range referrers {
		attached, err := repo.Attachment(ctx, image.Digest, referrer, 1<<20)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %s\n", attached.ArtifactType, attached.Content)
	}
	// Output: example/note: reviewed
}
