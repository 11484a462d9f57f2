package wire

import (
	"bytes"
	"net/http"
	"path"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
)

// Is makes a 429 match fault.ErrThrottled and fault.ErrRegistryDown.
func (s Status) Is(target error) bool {
	return s.Code == http.StatusTooManyRequests && (target == fault.ErrThrottled || target == fault.ErrRegistryDown)
}

// spendsQuota recognises Docker Hub's limit on pulls, which is counted over hours.
func spendsQuota(resp *http.Response, body []byte) bool {
	if resp.StatusCode != http.StatusTooManyRequests || resp.Request.Method != http.MethodGet {
		return false
	}
	remaining, window, _ := strings.Cut(resp.Header.Get("RateLimit-Remaining"), ";w=")
	hoursLong := len(window) >= len("3600")
	return remaining == "0" && hoursLong || bytes.Contains(body, []byte("pull rate limit"))
}

// isDiverted reports a reply from an address that no longer names what was asked for, as when ghcr.io sends the
// referrers route to a web page. A registry that passes requests on to another keeps the name.
func isDiverted(req Request, resp *http.Response) bool {
	return req.MayBeDiverted && path.Base(resp.Request.URL.Path) != path.Base(req.Path)
}

// adviseOnHabit explains the refusals that are one vendor's own. For any other it gives nil.
func adviseOnHabit(status Status, cause error) *fault.Error {
	switch {
	case status.QuotaSpent:
		return fault.Unavailablef("the registry's quota of pulls is spent: %w", cause).
			WithHint("use a login with a higher quota, or wait for the quota to be renewed")
	case status.Diverted && !status.Denied():
		return fault.Unavailablef("the registry redirects to a page that turned down %w", cause)
	case status.Has("PROJECTPOLICYVIOLATION"):
		return fault.Unavailablef("the project's policy keeps the registry from serving %w", cause).
			WithHint("where Harbor serves only signed images, sign this one with a login that may push")
	}
	return nil
}
