package registry

import (
	"time"

	"github.com/signet-oci/signet/registry/internal/wire"
)

// NewImpatientClient is NewClient with other waits.
func NewImpatientClient(opts Options, stall, backoff time.Duration) *Client {
	return newClient(opts, wire.Timing{Stall: stall, Backoff: backoff})
}
