package rules

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
)

func TestModeByLabel(t *testing.T) {
	movingToEnforce := Config{Mode: Audit, Pin: PinNone, Modes: []Mode{Enforce}}
	withExceptions := Config{Mode: Enforce, Pin: PinAll, Modes: []Mode{Audit}}
	enforceOnly := Config{Mode: Enforce, Pin: PinPods, Policies: []string{"strict"}}
	auditOnly := Config{Mode: Audit, Pin: PinAll, Policies: []string{"strict"}}
	for _, c := range []struct {
		config Config
		label  string
		mode   Mode
		pin    Pin
		warns  bool
	}{
		{movingToEnforce, "enforce", Enforce, PinPods, false},
		{movingToEnforce, "audit", Audit, PinNone, false},
		{movingToEnforce, "Enforce", Enforce, PinPods, true},
		{movingToEnforce, "", Enforce, PinPods, true},
		{withExceptions, "audit", Audit, PinNone, false},
		{withExceptions, "enforce", Enforce, PinAll, false},
		{withExceptions, "off", Enforce, PinAll, true},
		{enforceOnly, "audit", Enforce, PinPods, true},
		{auditOnly, "enforce", Audit, PinAll, true},
		{auditOnly, "audit", Audit, PinNone, false},
	} {
		got, err := c.config.ForLabels(map[string]string{ModeLabel: c.label})
		require.NoError(t, err)
		assert.Equal(t, []any{c.mode, c.pin, c.warns}, []any{got.Mode, got.Pin, got.Warning != ""}, "%+v", c)

		got, err = c.config.ForLabels(nil)
		require.NoError(t, err)
		assert.Equal(t, Rules{Mode: c.config.Mode, Pin: c.config.Pin}, got)
	}
}

func TestPolicyByLabel(t *testing.T) {
	config := Config{Mode: Audit, Pin: PinNone, Modes: []Mode{Enforce}, Policies: []string{"strict"}}
	got, err := config.ForLabels(map[string]string{PolicyLabel: "strict"})
	require.NoError(t, err)
	assert.Equal(t, "strict", got.Policy)
	for _, name := range []string{"Strict", ""} {
		got, err = config.ForLabels(map[string]string{PolicyLabel: name, ModeLabel: "enforce"})
		require.ErrorIs(t, err, fault.ErrRefused)
		assert.Equal(t, Enforce, got.Mode)
	}
}

func TestSelector(t *testing.T) {
	var reads int
	failure := errors.New("no answer")
	read := func(context.Context, string) (map[string]string, error) {
		reads++
		return nil, failure
	}
	_, err := NewSelector(Config{Mode: Enforce, Pin: PinAll}, read).For(t.Context(), "team")
	require.NoError(t, err)
	assert.Zero(t, reads)

	selector := NewSelector(Config{Mode: Audit, Pin: PinNone, Modes: []Mode{Enforce}}, read)
	got, err := selector.For(t.Context(), "team")
	require.ErrorIs(t, err, fault.ErrUnavailable)
	assert.Equal(t, Enforce, got.Mode)

	failure = nil
	for range 100 {
		got, err = selector.For(t.Context(), "team")
		require.NoError(t, err)
	}
	assert.Equal(t, Audit, got.Mode)
	assert.Less(t, reads, 50)
}
