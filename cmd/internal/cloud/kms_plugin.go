package cloud

import (
	"bytes"
	"context"
	"crypto"
	"encoding/json"
	"encoding/pem"
	"os/exec"
	"strings"
	"time"

	"github.com/signet-oci/signet/internal/base/bounded"
	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	pluginPrefix   = "sigstore-kms-"
	pluginProtocol = "v1"
	maxPluginReply = 1 << 20
)

// The messages of sigstore's KMS plugin protocol. Sigstore's own client is not used, since it would give
// the plugin every secret in the environment, and its standard error the terminal.
type (
	pluginCall struct {
		Init        pluginInit  `json:"initOptions"`
		Method      string      `json:"methodName"`
		PublicKey   *pluginArgs `json:"publicKey,omitempty"`
		SignMessage *pluginArgs `json:"signMessage,omitempty"`
	}
	pluginInit struct {
		Deadline time.Time   `json:"ctxDeadline"`
		Protocol string      `json:"protocolVersion"`
		KeyID    string      `json:"keyResourceID"`
		Hash     crypto.Hash `json:"hashFunc"`
		RPC      struct{}    `json:"rpcOptions"`
	}
	pluginArgs struct {
		ForPublicKey *pluginOptions `json:"publicKeyOptions,omitempty"`
		ForSigning   *pluginOptions `json:"signOptions,omitempty"`
	}
	pluginOptions struct {
		RPC     struct{}       `json:"rpcOptions"`
		Message *pluginMessage `json:"messageOptions,omitempty"`
	}
	pluginMessage struct {
		Digest []byte      `json:"digest,omitempty"`
		Hash   crypto.Hash `json:"hashFunc"`
	}
	pluginReply struct {
		Error     string `json:"errorMessage"`
		PublicKey struct {
			PEM []byte `json:"publicKeyPEM"`
		} `json:"publicKey"`
		SignMessage struct {
			Signature []byte `json:"signature"`
		} `json:"signMessage"`
	}
)

// kmsPlugin is run once for each call.
type kmsPlugin struct {
	name  string
	path  string
	keyID string
}

// openInPlugin opens NAME://KEY with the program sigstore-kms-NAME.
func openInPlugin(address string) (crypto.Signer, error) {
	scheme, keyID, _ := strings.Cut(address, "://")
	plugin := kmsPlugin{name: pluginPrefix + scheme, keyID: keyID}
	path, err := exec.LookPath(plugin.name)
	if err != nil {
		return nil, fault.Invalidf("this is not a kind of key source that Signet reads, and no %s is on PATH",
			plugin.name).
			WithHint("name a file, env://VAR, a pkcs11: URI, awskms://, gcpkms://, azurekms:// or hashivault://")
	}
	plugin.path = path
	call := pluginCall{Method: "publicKey", PublicKey: &pluginArgs{ForPublicKey: &pluginOptions{}}}
	described, err := plugin.run(call, crypto.SHA256, nil)
	if err != nil {
		return nil, err
	}
	block, _ := pem.Decode(described.PublicKey.PEM)
	if block == nil {
		return nil, fault.Invalidf("%s gave no public key", plugin.name)
	}
	public, err := parsePublicKey(block.Bytes)
	if err != nil {
		return nil, err
	}
	return &signer{public: public, sign: plugin.sign}, nil
}

// sign cannot ask for a padding: the protocol leaves that to the plugin.
func (p kmsPlugin) sign(job signingJob) ([]byte, error) {
	options := pluginOptions{Message: &pluginMessage{Digest: job.digest, Hash: job.hash}}
	call := pluginCall{Method: "signMessage", SignMessage: &pluginArgs{ForSigning: &options}}
	signed, err := p.run(call, job.hash, job.message)
	return signed.SignMessage.Signature, err
}

func (p kmsPlugin) run(call pluginCall, hash crypto.Hash, stdin []byte) (pluginReply, error) {
	deadline := time.Now().Add(keyTimeout)
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	call.Init = pluginInit{Deadline: deadline, Protocol: pluginProtocol, KeyID: p.keyID, Hash: hash}
	argument, err := json.Marshal(call)
	if err != nil {
		return pluginReply{}, err
	}
	cmd, stderr := command(ctx, p.path, pluginProtocol, string(argument))
	stdout := &bounded.Buffer{Limit: maxPluginReply}
	cmd.Stdin = bytes.NewReader(stdin)
	cmd.Stdout = stdout
	runErr := cmd.Run()

	// The protocol gives the exit code no meaning, and an error no kind.
	var answer pluginReply
	hasAnswered := json.Unmarshal(stdout.Bytes(), &answer) == nil
	switch {
	case ctx.Err() != nil:
		return answer, fault.Unavailablef("%s gave no answer within %s", p.name, keyTimeout)
	case cmd.ProcessState == nil:
		return answer, fault.Invalidf("cannot start %s: %w", p.name, runErr)
	case !hasAnswered:
		said := printable(stderr.String())
		return answer, fault.Invalidf("%s ended without an answer (%s): %s", p.name, cmd.ProcessState, said)
	case answer.Error != "":
		return answer, fault.Invalidf("%s: %s", p.name, printable(answer.Error))
	}
	return answer, nil
}
