package rules

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
)

// FuzzLabels requires that no label gets a namespace more than the operator has allowed.
func FuzzLabels(f *testing.F) {
	f.Add("audit", "team", true)
	f.Add("Audit ", "../team", false)
	f.Fuzz(func(t *testing.T, mode, policy string, mayAudit bool) {
		config := Config{Mode: Enforce, Pin: PinAll, Policies: []string{"team"}}
		if mayAudit {
			config.Modes = []Mode{Audit}
		}
		chosen, err := config.ForLabels(map[string]string{ModeLabel: mode, PolicyLabel: policy})
		require.Equal(t, policy != "team", errors.Is(err, fault.ErrRefused))
		require.Equal(t, mayAudit && mode == "audit", chosen.Mode != Enforce)
		require.Equal(t, chosen.Mode == Audit, chosen.Pin == PinNone)
		require.NotContains(t, chosen.Warning, "\n")
	})
}
