package admission

import (
	"fmt"
	"io/fs"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/review"
	"github.com/signet-oci/signet/x509chain"
)

// storeLabelValue marks a ConfigMap that is mounted as the folder of a ca or signingAuthority trust store.
const storeLabelValue = "trust-store"

// tryStore refuses a store that is empty, or has a file that is not trust anchors.
func tryStore(configMap review.ConfigMap) findings {
	if len(configMap.Names) == 0 {
		return findings{refusals: []string{"the trust store holds no certificate"}}
	}
	var found findings
	for _, name := range configMap.Names {
		if err := checkStoreFile(configMap.Files, name); err != nil {
			found.refusals = append(found.refusals, explain(fmt.Errorf("%s: %w", name, err)))
		}
	}
	return found
}

func checkStoreFile(store fs.FS, name string) error {
	data, err := fs.ReadFile(store, name)
	if err != nil {
		return err
	}
	certs, err := x509chain.Parse(data)
	if err != nil {
		return err
	}
	_, err = x509chain.NewAnchors(certs...)
	return err
}
