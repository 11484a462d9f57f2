package imagecheck

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAScanDoesNotDoubleTheMemoryForEnvelopes(t *testing.T) {
	admission := New(Options{})
	scan := admission.Beside(Options{})
	assert.Same(t, admission.budget, scan.budget)
	assert.NotSame(t, admission.jobs, scan.jobs)
}
