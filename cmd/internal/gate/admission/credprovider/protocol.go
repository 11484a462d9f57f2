package credprovider

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/signet-oci/signet/internal/base/bounded"
	"github.com/signet-oci/signet/internal/base/childenv"
)

const (
	requestKind     = "CredentialProviderRequest"
	responseKind    = "CredentialProviderResponse"
	maxResponseSize = 1 << 20
	maxLoggedSize   = 2 << 10
	// pipeDelay bounds the wait for output that a child of the plugin holds open.
	pipeDelay = time.Second
)

type request struct {
	APIVersion string `json:"apiVersion"`
	Kind       string `json:"kind"`
	Image      string `json:"image"`
}

type response struct {
	APIVersion    string           `json:"apiVersion"`
	Kind          string           `json:"kind"`
	CacheKeyType  string           `json:"cacheKeyType"`
	CacheDuration *string          `json:"cacheDuration"`
	Auth          map[string]login `json:"auth"`

	// lifetime is CacheDuration, or the provider's default.
	lifetime time.Duration
}

type login struct {
	Username string `json:"username"`
	Password string `json:"password"`
}

// run starts the plugin once. Its error is shown to whoever makes a pod, so it quotes no output.
func (p *Provider) run(ctx context.Context, wanted image) (response, error) {
	input, err := json.Marshal(request{APIVersion: p.config.APIVersion, Kind: requestKind, Image: wanted.String()})
	if err != nil {
		return response{}, err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	tooLarge := fmt.Errorf("its answer is larger than the limit of %d bytes", maxResponseSize)
	stdout := &bounded.Buffer{Limit: maxResponseSize, OnOverflow: func() { stop(tooLarge) }}
	stderr := &bounded.Buffer{Limit: maxLoggedSize}
	cmd := exec.CommandContext(ctx, p.path, p.config.Args...)
	cmd.Stdin = bytes.NewReader(append(input, '\n'))
	cmd.Stdout = stdout
	cmd.Stderr = stderr
	cmd.WaitDelay = pipeDelay
	cmd.Env = childenv.Environ()
	for _, v := range p.config.Env {
		cmd.Env = append(cmd.Env, v.Name+"="+v.Value)
	}
	err = cmd.Run()
	switch {
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		err = fmt.Errorf("it was stopped after %s", p.timing.timeout)
	case ctx.Err() != nil:
		err = context.Cause(ctx)
	case err == nil || errors.Is(err, exec.ErrWaitDelay):
		return p.parse(stdout.Bytes())
	}
	p.logger.Warn("a credential provider failed",
		"provider", p.Name(), "reason", err.Error(), "stderr", stderr.String())
	return response{}, err
}

func (p *Provider) parse(output []byte) (response, error) {
	var reply response
	err := json.Unmarshal(output, &reply)
	switch {
	case err != nil || reply.Kind != responseKind:
		return response{}, errors.New("its answer is not a " + responseKind)
	case reply.APIVersion != p.config.APIVersion:
		return response{}, fmt.Errorf("its answer's apiVersion is not %s", p.config.APIVersion)
	case !slices.Contains([]string{byImage, byRegistry, global}, reply.CacheKeyType):
		return response{}, fmt.Errorf("its answer's cacheKeyType is not %s, %s or %s", byImage, byRegistry, global)
	}
	reply.lifetime = p.defaultLifetime
	if reply.CacheDuration != nil {
		reply.lifetime, err = time.ParseDuration(*reply.CacheDuration)
	}
	if err != nil {
		return response{}, errors.New("its answer's cacheDuration is not a duration")
	}
	return reply, nil
}
