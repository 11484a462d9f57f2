package rules

import (
	"context"
	"time"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/memo"
)

const (
	maxNamespaces = 4096
	// lifetime is how long a namespace that was moved to enforce may still be audited.
	lifetime    = time.Second
	readTimeout = 2 * time.Second
)

// LabelReader gives the labels of a namespace.
type LabelReader func(ctx context.Context, namespace string) (map[string]string, error)

// Selector finds the rules of a namespace by its name. It is safe for concurrent use.
type Selector struct {
	Config
	readLabels LabelReader
	choices    *memo.Cache[string, choice]
}

type choice struct {
	rules Rules
	err   error
}

// NewSelector makes a selector, which calls readLabels only if the configuration uses labels.
func NewSelector(config Config, readLabels LabelReader) *Selector {
	return &Selector{Config: config, readLabels: readLabels, choices: memo.New[string, choice](maxNamespaces, nil)}
}

// For is ForLabels for a namespace's name. If that cannot be read, the error is of the
// kind unavailable, and the mode is the strictest that the namespace could have chosen.
func (s *Selector) For(ctx context.Context, namespace string) (Rules, error) {
	if !s.UsesLabels() {
		return s.Default(), nil
	}
	found, err := s.choices.Do(ctx, namespace, func(ctx context.Context) (choice, time.Time, error) {
		ctx, cancel := context.WithTimeout(ctx, readTimeout)
		defer cancel()
		labels, err := s.readLabels(ctx, namespace)
		if err != nil {
			return choice{}, time.Time{}, err
		}
		var made choice
		made.rules, made.err = s.ForLabels(labels)
		return made, time.Now().Add(lifetime), nil
	})
	if err != nil {
		return s.strictest(), fault.Unavailablef("cannot read the labels of the namespace %.63q: %w", namespace, err).
			WithHint("try again, and check that this server may get namespaces")
	}
	return found.rules, found.err
}
