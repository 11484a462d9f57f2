package document_test

import (
	"testing"

	"github.com/signet-oci/signet/internal/testkit/script"
)

func TestMain(m *testing.M) { script.Main(m) }

func TestScripts(t *testing.T) { script.Run(t, "testdata") }
