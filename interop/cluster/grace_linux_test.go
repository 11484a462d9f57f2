package cluster

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

func TestGracePeriodAdmitsWhatVerifiedUntilThePolicyChanges(t *testing.T) {
	c := newCluster(t)
	c.install("--set", "mode=enforce,replicas=1,gracePeriod=1h,extraArgs={--cache-max-age=1s}")
	n := c.newTeam()
	seen := c.Signed(c.Registry, "app:1")
	unseen := c.Signed(c.Registry, "app:2")
	unsigned := c.Unsigned(c.Registry, "app:3")
	assert.Empty(t, n.pod(seen.Tagged).admitted(t, seen.Pinned).warnings)
	n.pod(unsigned.Tagged).refused(t, http.StatusForbidden, notSigned)

	c.Registry.Close()
	eventually(t, func(t *assert.CollectT) {
		require.Contains(t, n.pod(seen.Pinned).admitted(t, seen.Pinned).warnings, "admitted for the grace period")
	})
	n.pod(seen.Tagged).admitted(t, seen.Pinned)
	n.pod(unseen.Pinned).refused(t, http.StatusServiceUnavailable, c.Registry.Host)
	require.ErrorContains(t, n.pod(unsigned.Pinned).err, "denied the request")

	changed := string(gatetest.Policy("strict", "*", "*"))
	c.patch(corePath(system, "configmaps/signet-policy"), object{"data": object{"trustpolicy.json": changed}})
	c.awaitMetrics(`config_loads_total{source="policy"} 2`)
	n.pod(seen.Pinned).refused(t, http.StatusServiceUnavailable, c.Registry.Host)
}
