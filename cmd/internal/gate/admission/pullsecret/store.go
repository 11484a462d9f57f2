// Package pullsecret reads the pull secrets of a pod from the Kubernetes API,
// and picks their logins for an image as the kubelet does.
package pullsecret

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/memo"
)

const (
	maxSecrets      = 64
	maxCached       = 2048
	lifetime        = 10 * time.Second
	failureLifetime = time.Second
	apiTimeout      = 2 * time.Second
)

// Pod says whose secrets to read.
type Pod struct {
	Namespace, ServiceAccount string
	// Secrets are the names in the pod's own imagePullSecrets.
	Secrets []string
}

// Store keeps what it reads for a few seconds. It is safe for concurrent use.
type Store struct {
	api      *kubeapi.Client
	accounts *memo.Cache[objectName, outcome[[]string]]
	secrets  *memo.Cache[objectName, outcome[[]Login]]
}

type objectName struct{ namespace, name string }

type outcome[T any] struct {
	value T
	err   error
}

// NewStore makes no request.
func NewStore(client *kubeapi.Client) *Store {
	return &Store{
		api:      client,
		accounts: memo.New[objectName, outcome[[]string]](maxCached, nil),
		secrets:  memo.New[objectName, outcome[[]Login]](maxCached, nil),
	}
}

// Keyring gathers the pod's secrets or, as Kubernetes does if it names none, those of its service
// account. As for the kubelet, one that cannot be read is no failure: the image may not need it.
func (s *Store) Keyring(ctx context.Context, pod Pod) Keyring {
	var keyring Keyring
	listed := pod.Secrets
	if len(listed) == 0 {
		var err error
		listed, err = s.accountSecrets(ctx, objectName{namespace: pod.Namespace, name: pod.ServiceAccount})
		keyring.noteProblem("service account", pod.ServiceAccount, err)
	}
	var names []string
	for _, name := range listed {
		if name == "" || slices.Contains(names, name) {
			continue
		}
		if len(names) == maxSecrets {
			problem := fmt.Sprintf("pull secrets past the limit of %d were not read", maxSecrets)
			keyring.Problems = append(keyring.Problems, problem)
			break
		}
		names = append(names, name)
	}
	found := make([]outcome[[]Login], len(names))
	var reading sync.WaitGroup
	for i, name := range names {
		reading.Go(func() {
			found[i].value, found[i].err = s.logins(ctx, objectName{namespace: pod.Namespace, name: name})
		})
	}
	reading.Wait()
	for i, name := range names {
		keyring.logins = append(keyring.logins, found[i].value...)
		keyring.noteProblem("pull secret", name, found[i].err)
	}
	return keyring
}

func (k *Keyring) noteProblem(kind, name string, err error) {
	if err != nil {
		k.Problems = append(k.Problems, fmt.Sprintf("%s %.253q: %v", kind, name, err))
	}
	if errors.Is(err, kubeapi.ErrNotFound) || errors.Is(err, errNoPullSecret) {
		k.Incomplete = true
	}
	if errors.Is(err, fault.ErrUnavailable) {
		k.Unanswered = true
	}
}

func (s *Store) accountSecrets(ctx context.Context, name objectName) ([]string, error) {
	type serviceAccount struct {
		ImagePullSecrets []struct {
			Name string `json:"name"`
		} `json:"imagePullSecrets"`
	}
	return readCached(ctx, s.accounts, name, func(ctx context.Context) (names []string, err error) {
		account, err := get[serviceAccount](ctx, s.api, kubeapi.ServiceAccounts, name)
		for _, each := range account.ImagePullSecrets {
			names = append(names, each.Name)
		}
		return names, err
	})
}

func (s *Store) logins(ctx context.Context, name objectName) ([]Login, error) {
	return readCached(ctx, s.secrets, name, func(ctx context.Context) ([]Login, error) {
		found, err := get[secret](ctx, s.api, kubeapi.Secrets, name)
		if errors.Is(err, kubeapi.ErrNotFound) {
			return nil, errNoPullSecret
		}
		if err != nil {
			return nil, err
		}
		return found.logins(name.name)
	})
}

// readCached keeps failures too, though hardly at all: what is missing is often about to be made.
func readCached[T any](
	ctx context.Context,
	cache *memo.Cache[objectName, outcome[T]],
	name objectName,
	read func(context.Context) (T, error),
) (T, error) {
	if !kubeapi.IsName(name.namespace) || !kubeapi.IsName(name.name) {
		var none T
		return none, errors.New("the name is not valid")
	}
	got, err := cache.Do(ctx, name, func(ctx context.Context) (outcome[T], time.Time, error) {
		value, err := read(ctx)
		if err != nil {
			return outcome[T]{err: err}, time.Now().Add(failureLifetime), nil
		}
		return outcome[T]{value: value}, time.Now().Add(lifetime), nil
	})
	if err != nil {
		return got.value, fault.Unavailablef("%w", err)
	}
	return got.value, got.err
}

func get[T any](ctx context.Context, api *kubeapi.Client, kind kubeapi.Resource, name objectName) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	object, err := kubeapi.Get[T](ctx, api, kind.Named(name.namespace, name.name))
	switch {
	case err == nil || errors.Is(err, kubeapi.ErrForbidden):
		return object, err
	case errors.Is(err, kubeapi.ErrNotFound):
		return object, kubeapi.ErrNotFound
	}
	return object, fault.Unavailablef("%w", err)
}
