package oci

import (
	"fmt"
	"log/slog"
	"sync"

	"github.com/signet-oci/signet/internal/memo"
)

const maxWarnings = 1024

// Warner tells the user of each cause once for each place.
type Warner struct {
	logger *slog.Logger
	mu     sync.Mutex
	said   *memo.Cache[[2]string, bool]
}

// NewWarner makes a Warner that has said nothing.
func NewWarner(logger *slog.Logger) *Warner {
	return &Warner{logger: logger, said: memo.New[[2]string, bool](maxWarnings, nil)}
}

// Warnf warns about a registry or layout. The format is the cause.
func (w *Warner) Warnf(place, format string, args ...any) {
	w.mu.Lock()
	_, said := w.said.Get([2]string{place, format})
	w.said.Put([2]string{place, format}, true, memo.Forever)
	w.mu.Unlock()
	if !said {
		w.logger.Warn(place + ": " + fmt.Sprintf(format, args...))
	}
}
