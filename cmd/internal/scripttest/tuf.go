package scripttest

import (
	"context"
	"os"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/signet-oci/signet/internal/testkit/sigstoretest"
	"github.com/signet-oci/signet/internal/testkit/tuftest"
	"github.com/signet-oci/signet/registry"
)

// startTUF makes a repository with the last Sigstore's trusted root and signing config the script's default.
func startTUF(ts *testscript.TestScript, _ bool, _ []string) {
	sigstore := Sigstore(ts)
	mirror := tuftest.Start(sigstore.TrustedRoot())
	mirror.Publish(tuftest.Files{
		"trusted_root.json":        sigstore.TrustedRoot(),
		"signing_config.v0.2.json": sigstore.SigningConfig(sigstoretest.LogV1, sigstoretest.Timestamps),
	}, time.Now())
	addService(ts, mirror.Close)
	ts.Check(os.WriteFile(ts.MkAbs("tuf-root.json"), mirror.FirstRoot, 0o600))
	ts.Setenv("SIGNET_TUF_MIRROR", mirror.URL)
	ts.Setenv("SIGNET_TUF_ROOT", ts.MkAbs("tuf-root.json"))
}

// attachKeyless signs an image as cosign 3 would in a workflow, with none of Signet's signing code.
func attachKeyless(ts *testscript.TestScript, _ bool, args []string) {
	ref, err := registry.ParseReference(args[0])
	ts.Check(err)
	repo, err := registry.NewClient(registry.Options{}).Repository(ref)
	ts.Check(err)
	subject, err := repo.Resolve(context.Background(), ref)
	ts.Check(err)
	identity := sigstoretest.Workflow
	if len(args) > 1 {
		identity.Repository = "https://github.com/" + args[1]
		identity.Workflow = identity.Repository + "/.github/workflows/release.yml@" + identity.Ref
		identity.Subject = identity.Workflow
	}
	_, err = repo.Attach(context.Background(), subject, registry.Attachment{
		ArtifactType: sigstoretest.BundleMediaType("0.3"),
		MediaType:    sigstoretest.BundleMediaType("0.3"),
		Content:      Sigstore(ts).ImageBundle(subject.Digest.String(), sigstoretest.As(identity)),
	})
	ts.Check(err)
}
