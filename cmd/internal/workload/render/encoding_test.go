package render_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/text"
)

func TestDeployerSavedAsUTF16(t *testing.T) {
	saved, err := text.Detect([]byte("\xff\xfe")).Encode([]byte(flux("base", "  images: [{name: app, newTag: '2'}]")))
	require.NoError(t, err)
	example{files: base.with(files{"k.yaml": string(saved)}), want: []string{"k.yaml:7 app:2"}}.run(t)
}
