package flags

import (
	"context"
	"log/slog"
	"os"
	"strings"
	"sync"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/terminal"
	"github.com/signet-oci/signet/cmd/internal/trustedroot"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/internal/sigstore/signclient"
)

// Keyless signs with a short-lived certificate from Sigstore, in place of a Key.
type Keyless struct {
	// On is set by --keyless.
	On bool

	tokenFile  string
	configFile string
	root       trustedroot.Choice
	yes        bool
}

// Register adds the flags to set.
func (k *Keyless) Register(set *pflag.FlagSet) {
	set.BoolVar(&k.On, "keyless", false,
		"sign with a certificate from Sigstore's Fulcio, and record it in a public, permanent log")
	set.StringVar(&k.tokenFile, "identity-token", "",
		"`file` with the OIDC token for --keyless, or - for standard input (default: the CI job's own token)")
	set.StringVar(&k.configFile, "signing-config", "",
		"signing config `file` of a private Sigstore (default: the public instance's, by TUF)")
	set.StringVar(&k.root.TrustedRoot, "trusted-root", "",
		"trusted root `file` of that Sigstore, under which each signature is verified before it is stored")
	RegisterTUF(set, &k.root)
	set.BoolVarP(&k.yes, "yes", "y", false, "agree to the entries that --keyless makes in the log")
}

// Check refuses the flags that do not go with the choice of --keyless, or of a key.
func (k *Keyless) Check(g *Global) error {
	if !k.On {
		g.WarnUnused("without --keyless", "yes")
		for _, name := range []string{"identity-token", "signing-config", "trusted-root", "tuf-mirror", "tuf-root"} {
			if g.IsGiven(name) {
				return fault.Invalidf("--%s needs --keyless", name).
					WithHint("add --keyless, or leave it out to sign with a key; nothing is logged without --keyless")
			}
		}
		return nil
	}
	keyFlags := []string{"key", "cert", "passphrase-file", "plugin", "id", "plugin-config", "plugin-timeout"}
	if err := k.Refuse(g, "it signs with a new key of its own", keyFlags...); err != nil {
		return err
	}
	const fromConfig = "it takes timestamps from the authorities of the signing config"
	if err := k.Refuse(g, fromConfig, "timestamp-url", "timestamp-root-cert"); err != nil {
		return err
	}
	switch {
	case k.root.TrustedRoot != "" && k.namesMirror():
		return fault.Invalidf("give either --trusted-root, or --tuf-mirror and --tuf-root")
	case k.root.TrustedRoot != "" && k.configFile == "":
		// Or else whoever forgot the config would publish their identity in the public instance's log.
		return fault.Invalidf("--trusted-root needs --signing-config, which names the same instance's services").
			WithHint("for the public instance, leave both out")
	}
	return nil
}

// Refuse fails for the first of the named flags that is given beside --keyless.
func (k *Keyless) Refuse(g *Global, reason string, names ...string) error {
	for _, name := range names {
		if k.On && g.IsGiven(name) {
			return fault.Invalidf("--%s does not go with --keyless: %s", name, reason).
				WithHint("leave one of them out")
		}
	}
	return nil
}

// ReadsStandardInput reports whether the token comes from there.
func (k *Keyless) ReadsStandardInput() bool { return k.tokenFile == "-" }

func (k *Keyless) namesMirror() bool { return k.root.TUFMirror != "" || k.root.TUFRoot != "" }

// Signer finds the token and the instance, and gets the user's consent. Nothing is sent to the instance yet.
func (k *Keyless) Signer(ctx context.Context, g *Global) (*signclient.Signer, error) {
	opts := signclient.Options{Logger: g.logger()}
	var err error
	opts.Tokens, err = k.tokens(g, opts.Logger)
	if err != nil {
		return nil, err
	}
	if !k.yes && !terminal.CanConfirm(g.In) {
		return nil, fault.Invalidf("--keyless needs consent, and standard input is no terminal to ask on").
			WithDetail("%s", publicNotice).WithHint("agree with --yes")
	}
	opts.Config, err = k.config(ctx)
	if err != nil {
		return nil, err
	}
	opts.Root, err = k.trustedRoot(ctx)
	if err != nil {
		return nil, err
	}
	if opts.Root == nil {
		g.Warnf("signatures are not verified before they are stored; for that, give --trusted-root")
	}
	if opts.Config.ExposesToken() {
		g.Warnf("the signing config has Fulcio at a plain http address, so the identity token is sent unencrypted")
	}
	signer := signclient.New(opts)
	token, err := signer.Token(ctx)
	if err != nil {
		return nil, err
	}
	return signer, k.getConsent(ctx, g, token, opts.Config)
}

const publicNotice = "the identity, a CI job's repository and workflow, and a digest of what is signed " +
	"go into the instance's transparency logs, which are public and permanent"

func (k *Keyless) getConsent(ctx context.Context, g *Global, token signclient.Token, config signclient.Config) error {
	g.Notef("signing keyless as %s", token)
	for _, service := range config.Services() {
		g.Notef("  through %s", service)
	}
	g.Notef("  %s", publicNotice)
	if k.yes {
		return nil
	}
	g.Notef("Sign and publish? [y/N]")
	agreed, err := terminal.Confirm(ctx, g.In)
	if err != nil {
		return fault.Unavailablef("interrupted; nothing was signed")
	}
	if !agreed {
		return fault.Invalidf("not confirmed; nothing was signed").WithHint("answer y, or give --yes")
	}
	return nil
}

func (k *Keyless) tokens(g *Global, logger *slog.Logger) (signclient.TokenSource, error) {
	jobTokens := signclient.JobTokens(logger)
	switch {
	case k.tokenFile != "":
		return k.tokensFromFile(g)
	case jobTokens != nil:
		return jobTokens, nil
	}
	missing := fault.Invalidf("--keyless needs an identity token, and there is none")
	switch {
	case os.Getenv("GITHUB_ACTIONS") == "true":
		return nil, missing.WithHint("give the job `permissions: id-token: write`")
	case os.Getenv("GITLAB_CI") == "true":
		return nil, missing.WithHint("give the job `id_tokens: {SIGSTORE_ID_TOKEN: {aud: sigstore}}`")
	}
	return nil, missing.WithHint("give --identity-token FILE, set SIGSTORE_ID_TOKEN, or run in GitHub Actions")
}

// tokensFromFile reads a regular file anew each time, since Kubernetes replaces the tokens that it mounts.
func (k *Keyless) tokensFromFile(g *Global) (signclient.TokenSource, error) {
	info, err := os.Stat(k.tokenFile)
	const jwtStart = "eyJ" // {" in base64
	if err != nil && strings.Contains(k.tokenFile, jwtStart) {
		return nil, fault.Invalidf("--identity-token takes a file, not the token itself, which other users could see").
			WithHint("write it to a file, or set SIGSTORE_ID_TOKEN")
	}
	read := func() ([]byte, error) { return g.ReadInput(k.tokenFile, signclient.MaxTokenSize) }
	if err != nil || !info.Mode().IsRegular() {
		read = sync.OnceValues(read)
	}
	origin := k.tokenFile
	if origin == "-" {
		origin = "standard input"
	}
	return func(context.Context) (signclient.Token, error) {
		data, err := read()
		if err != nil {
			return signclient.Token{}, err
		}
		return signclient.ParseToken(data, origin)
	}, nil
}

func (k *Keyless) config(ctx context.Context) (signclient.Config, error) {
	if k.configFile != "" {
		data, err := files.Read(k.configFile, signclient.MaxConfigSize)
		if err != nil {
			return signclient.Config{}, err
		}
		return signclient.ParseConfig(data, k.configFile)
	}
	data, err := k.root.Target(ctx, signclient.ConfigTarget)
	if err != nil && fault.IsUnavailable(err) {
		return signclient.Config{}, fault.Unavailablef("no signing config: %w", err).
			WithHint("try again later, name another mirror with --tuf-mirror, or give --signing-config")
	}
	if err != nil {
		return signclient.Config{}, err
	}
	return signclient.ParseConfig(data, "from TUF")
}

// trustedRoot gives nil for a private instance whose root is not named.
func (k *Keyless) trustedRoot(ctx context.Context) (*keyless.Root, error) {
	var data []byte
	var err error
	origin := k.root.TrustedRoot
	switch {
	case origin != "":
		data, err = files.Read(origin, keyless.MaxRootSize)
	case k.configFile == "" || k.namesMirror():
		origin = "from TUF"
		data, err = k.root.Target(ctx, keyless.TrustedRootTarget)
	default:
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return keyless.ParseRoot(data, origin)
}
