// Package scan verifies the images that already run in a cluster, by the digests that the nodes report.
// It lists the pods first, keeping only each workload's images, and then verifies each digest once.
package scan

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/base/fault"
)

// maxListings bounds how often a list of pods that has expired is begun again.
const maxListings = 3

// Scope says which pods to scan.
type Scope struct {
	// Namespaces are all that there are, if empty. Each is named once.
	Namespaces []string `json:"namespaces"`
	Excluded   []string `json:"excluded"`
	// Lasting is set if later scans exclude the same, so that reports in those namespaces would go stale.
	Lasting bool `json:"-"`
}

// Options are the parts of one scan.
type Options struct {
	Scope
	API *kubeapi.Client
	// Gate should serve no admission, or the scan would fill its cache and its queues.
	Gate *imagecheck.Gate
	// PolicyOf names a namespace's policy. An error becomes the verdict on the images that run there.
	PolicyOf func(ctx context.Context, namespace string) (string, error)
	// Concurrency is how many images are verified at a time.
	Concurrency int
}

// Run scans. It fails only if it cannot list the pods, a namespace does not exist, or ctx ends.
func Run(ctx context.Context, opts Options) (*Report, error) {
	started := time.Now()
	found, err := takeInventory(ctx, opts)
	for listings := 1; errors.Is(err, kubeapi.ErrExpired) && listings < maxListings; listings++ {
		found, err = takeInventory(ctx, opts)
	}
	switch {
	case errors.Is(err, kubeapi.ErrForbidden):
		return nil, fault.Invalidf("cannot list the pods: %w", err).
			WithHint("allow this account to list pods, or name namespaces in which it may with --namespace")
	case err != nil:
		return nil, fault.Unavailablef("cannot list the pods: %w", err)
	}
	notes, err := explainEmpty(ctx, opts.API, found.empty)
	if err != nil {
		return nil, err
	}
	newJudge(opts.Gate).judgeAll(ctx, found.images, opts.Concurrency)
	if ctx.Err() != nil {
		return nil, fault.Unavailablef("the scan was stopped: %w", context.Cause(ctx))
	}
	report := newReport(found, opts.Scope)
	report.Notes = notes
	report.Finished = time.Now()
	report.Took = report.Finished.Sub(started)
	return report, nil
}

func takeInventory(ctx context.Context, opts Options) (*inventory, error) {
	found := newInventory(opts)
	for _, namespace := range opts.listed() {
		before := found.pods
		query := kubeapi.Query{Resource: kubeapi.Pods, Namespace: namespace}
		err := kubeapi.List(ctx, opts.API, query, func(p pod) error {
			found.add(ctx, &p)
			return nil
		})
		if err != nil {
			return nil, err
		}
		if namespace != "" && found.pods == before {
			found.empty = append(found.empty, namespace)
		}
	}
	return found, nil
}

// explainEmpty refuses a namespace that does not exist, or a misspelt one would pass for clean.
func explainEmpty(ctx context.Context, api *kubeapi.Client, namespaces []string) (notes []string, err error) {
	for _, name := range namespaces {
		note := fmt.Sprintf("the namespace %q has no pods", name)
		_, err := kubeapi.Get[struct{}](ctx, api, kubeapi.Namespaces.Named("", name))
		switch {
		case errors.Is(err, kubeapi.ErrNotFound):
			return nil, fault.Invalidf("the namespace %q does not exist", name)
		case err != nil: // the scan needs no right to read namespaces
			note += ", or does not exist"
		}
		notes = append(notes, note)
	}
	return notes, nil
}

// listed gives the namespaces to ask the API about, where "" stands for all.
func (s Scope) listed() []string {
	if len(s.Namespaces) == 0 {
		return []string{""}
	}
	return s.Namespaces
}
