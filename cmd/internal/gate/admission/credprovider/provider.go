package credprovider

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/singleflight"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/internal/base/loginquery"
	"github.com/signet-oci/signet/internal/base/memo"
)

const (
	maxAnswers = 1024
	maxRuns    = 4
)

// The values of a response's cacheKeyType, which says for which images it holds.
const (
	byImage    = "Image"
	byRegistry = "Registry"
	global     = "Global"
)

type timing struct {
	// timeout bounds a run, as in the kubelet.
	timeout time.Duration
	// patience is how long a check waits for a run. It then goes on without, as the image may be public.
	patience time.Duration
	// retry is how long a failure stands, and a login that a registry has turned down.
	retry time.Duration
}

// Provider is one plugin, with the answers that it has given. It is safe for concurrent use.
type Provider struct {
	config          providerConfig
	path            string
	defaultLifetime time.Duration
	logger          *slog.Logger
	timing          timing

	answers *memo.Cache[cacheKey, answer]
	running singleflight.Group
	slots   chan struct{}
}

type cacheKey struct{ kind, name string }

type image struct{ registry, repository string }

// answer is the logins of one run by the pattern of their images, or why there are none.
type answer struct {
	logins map[string]login
	err    error
	key    cacheKey
	given  time.Time
}

func newProvider(config providerConfig, path string, defaultLifetime time.Duration, logger *slog.Logger) *Provider {
	return &Provider{
		config:          config,
		path:            path,
		defaultLifetime: defaultLifetime,
		logger:          logger,
		timing:          timing{timeout: time.Minute, patience: 4 * time.Second, retry: 10 * time.Second},
		answers:         memo.New[cacheKey, answer](maxAnswers, nil),
		slots:           make(chan struct{}, maxRuns),
	}
}

// Name is that of the plugin's program.
func (p *Provider) Name() string { return p.config.Name }

// Matches reports whether the plugin is to be asked about a repository.
func (p *Provider) Matches(registry, repository string) bool {
	covers := func(pattern string) bool { return pullsecret.Covers(pattern, registry, repository) }
	return slices.ContainsFunc(p.config.MatchImages, covers)
}

// Login gives the plugin's most specific login for a repository. It is empty if
// there is none. A failure is passed over, as in [loginquery.PassOver].
func (p *Provider) Login(ctx context.Context, registry, repository string) auth.Credential {
	if !p.Matches(registry, repository) {
		return auth.EmptyCredential
	}
	got := p.answerFor(ctx, image{registry: registry, repository: repository})
	if got.err != nil {
		loginquery.PassOver(ctx, fmt.Errorf("no login from the credential provider %s: %w", p.Name(), got.err))
	}
	for _, pattern := range slices.Backward(slices.Sorted(maps.Keys(got.logins))) {
		found := got.logins[pattern]
		if found != (login{}) && pullsecret.Covers(pattern, registry, repository) {
			return auth.Credential{Username: found.Username, Password: found.Password}
		}
	}
	return auth.EmptyCredential
}

func (p *Provider) answerFor(ctx context.Context, wanted image) answer {
	known, isKnown := p.remembered(wanted)
	if isKnown {
		isStale := loginquery.From(ctx).Refused && time.Since(known.given) >= p.timing.retry
		if !isStale {
			return known
		}
		p.answers.Put(known.key, answer{}, time.Time{})
	}
	done := p.running.DoChan(wanted.String(), func() (any, error) { return p.ask(wanted), nil })
	select {
	case finished := <-done:
		return finished.Val.(answer)
	case <-time.After(p.timing.patience):
		return answer{err: fmt.Errorf("it has not answered within %s", p.timing.patience)}
	case <-ctx.Done():
		return answer{err: context.Cause(ctx)}
	}
}

func (p *Provider) remembered(wanted image) (answer, bool) {
	for _, kind := range []string{byImage, byRegistry, global} {
		if known, ok := p.answers.Get(wanted.key(kind)); ok {
			return known, true
		}
	}
	return answer{}, false
}

// ask runs the plugin, apart from those who wait for it, and remembers its answer.
func (p *Provider) ask(wanted image) answer {
	ctx, cancel := context.WithTimeout(context.Background(), p.timing.timeout)
	defer cancel()
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-ctx.Done():
		return answer{err: errors.New("it is busy with other images")}
	}
	if known, isKnown := p.remembered(wanted); isKnown {
		return known // from a run for another image, meanwhile
	}
	reply, err := p.run(ctx, wanted)
	got := answer{err: err, key: wanted.key(byImage), given: time.Now()}
	lifetime := p.timing.retry
	if err == nil {
		got.logins = reply.Auth
		got.key = wanted.key(reply.CacheKeyType)
		lifetime = reply.lifetime
	}
	p.answers.Put(got.key, got, got.given.Add(lifetime))
	return got
}

// String has no tag or digest, as in the kubelet's requests.
func (i image) String() string { return i.registry + "/" + i.repository }

func (i image) key(kind string) cacheKey {
	switch kind {
	case byImage:
		return cacheKey{kind: kind, name: i.String()}
	case byRegistry:
		return cacheKey{kind: kind, name: i.registry}
	}
	return cacheKey{kind: kind}
}
