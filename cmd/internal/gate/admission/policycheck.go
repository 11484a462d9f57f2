package admission

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/review"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/rules"
	"github.com/signet-oci/signet/policy"
)

// The label of a ConfigMap that is mounted as the configuration folder.
const (
	configLabel      = "signet/config"
	configLabelValue = "policy"
)

// maxPolicyChecks bounds the ConfigMaps in memory, since each is kept whole while it is checked.
const maxPolicyChecks = 8

// checkPolicies refuses a labelled ConfigMap that could not be loaded once it is mounted. It does so in
// audit mode too, since a replica that starts with such files exits.
func (s *server) checkPolicies(body []byte) (responder, error) {
	req, err := review.Read(body)
	if err != nil {
		return nil, err
	}
	configMap, unreadable := req.ConfigMap()
	req.Object = nil
	req.OldObject = nil
	return func(ctx context.Context, rec *record) ([]byte, error) {
		rec.request = req
		rec.name = req.Name
		select {
		case s.policyChecks <- struct{}{}:
			defer func() { <-s.policyChecks }()
		default:
			err := fmt.Errorf("too many policies are being checked: the limit is %d", maxPolicyChecks)
			return nil, rejection{error: err, status: http.StatusServiceUnavailable}
		}
		var found findings
		switch {
		case unreadable != nil:
			found.refusals = []string{explain(unreadable)}
		case configMap.Labels[configLabel] == storeLabelValue:
			found = tryStore(configMap)
		case configMap.Labels[configLabel] == configLabelValue:
			found = s.tryPolicies(ctx, configMap)
		}
		rec.reason = sanitize(strings.Join(found.refusals, "; "), maxReasonLength)
		return req.Reply(applyMode(found, rules.Enforce, rec))
	}, nil
}

// tryPolicies loads the default policy and each named one from the ConfigMap, and puts none in force.
func (s *server) tryPolicies(ctx context.Context, configMap review.ConfigMap) findings {
	var found findings
	dir := config.Locate(s.opts.configDir).Config
	try := func(file string) {
		loaded, err := loadWhole(dir, policy.LoadOptions{File: file, FS: configMap.Files, FollowSymlinks: true})
		switch {
		case errors.Is(err, errors.ErrUnsupported):
			found.warn("signet could not check this policy: " + explain(err))
		case err != nil:
			found.refusals = append(found.refusals, explain(err))
		default:
			for _, warning := range loaded.Warnings() {
				found.warn("signet: " + sanitize(warning, maxReasonLength))
			}
		}
	}
	try("")
	inUse := s.opts.rules.policyFilesIn(dir)
	for _, name := range configMap.Names {
		if ctx.Err() != nil {
			found.warn("signet ran out of time before it had checked all the policies")
			break
		}
		if slices.Contains(inUse, name) || isNamedPolicyFile(name) {
			try(filepath.Join(dir, name))
		}
	}
	for _, name := range inUse {
		// An upgrade that drops a policy changes the ConfigMap before the flags.
		if !slices.Contains(configMap.Names, name) {
			found.warn("signet: " + name + " is missing, and a replica whose --named-policy names it cannot start")
		}
	}
	return found
}

// isNamedPolicyFile matches policy.NAME.json and the like, so that they are checked before any flag names them.
func isNamedPolicyFile(name string) bool {
	rest, hasPrefix := strings.CutPrefix(name, "policy.")
	return hasPrefix && slices.Contains([]string{".json", ".yaml", ".yml"}, filepath.Ext(rest))
}

// policyFilesIn gives the names of the named policies' files that lie in dir itself.
func (o *ruleOptions) policyFilesIn(dir string) []string {
	var names []string
	for _, name := range o.Policies {
		file := o.policyFiles[name]
		if filepath.Dir(file) == filepath.Clean(dir) {
			names = append(names, filepath.Base(file))
		}
	}
	return names
}
