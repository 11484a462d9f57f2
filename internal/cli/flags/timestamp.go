package flags

import (
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/trustfiles"
	"github.com/signet-oci/signet/tsa"
)

// Timestamp names a timestamp authority.
type Timestamp struct {
	url, root string
	set       *pflag.FlagSet
}

// Register adds the flags to set.
func (t *Timestamp) Register(set *pflag.FlagSet) {
	t.set = set
	set.StringVar(&t.url, "timestamp-url", "", "`URL` of an RFC 3161 timestamp authority")
	set.StringVar(&t.root, "timestamp-root-cert", "", "`file` with the timestamp authority's root certificate")
}

// Authority gives nil if none was asked for. An empty URL, as from an unset variable, is an error.
func (t *Timestamp) Authority() (*tsa.Authority, error) {
	if t.set.Changed("timestamp-url") && t.url == "" {
		return nil, fault.Invalidf("--timestamp-url is empty")
	}
	return trustfiles.Authority(t.url, t.root, trustfiles.Revocation{})
}
