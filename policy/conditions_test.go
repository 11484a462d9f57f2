package policy

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAnIdentifierThatCanMatchNoFindingIsRefused(t *testing.T) {
	b := builder{policyFile: &policyFile{}}
	require.NoError(t, b.checkFindingID(stringValue{text: "RHSA-2026:0001"}))
	for _, id := range []string{"", "CVE-*", "CVE-1,CVE-2", "CVE 1", "CVE\u20111", "CVE-1\u200b"} {
		require.ErrorContains(t, b.checkFindingID(stringValue{text: id}), "not the identifier", id)
	}
}
