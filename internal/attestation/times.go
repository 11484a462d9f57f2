package attestation

import (
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/signet-oci/signet/internal/base/strictjson"
)

// A Statement has no header, so its signed metadata stands among the annotations
// of its subject, under the Notary Project's names. Other tools pass over them.
const (
	reservedPrefix = "io.cncf.notary"
	signingTimeKey = reservedPrefix + ".signingTime"
	expiryKey      = reservedPrefix + ".expiry"
)

// Times is the signed metadata of a Statement. Either may be zero.
type Times struct{ SigningTime, Expiry time.Time }

// Join returns metadata with the times added.
func (t Times) Join(metadata map[string]string) map[string]string {
	annotations := map[string]string{signingTimeKey: t.SigningTime.UTC().Format(time.RFC3339)}
	if !t.Expiry.IsZero() {
		annotations[expiryKey] = t.Expiry.UTC().Format(time.RFC3339)
	}
	maps.Copy(annotations, metadata)
	return annotations
}

// Split reverses Join. Any other reserved annotation may be a rule that is not known here, and is an error.
func Split(annotations map[string]string) (Times, map[string]string, error) {
	var times Times
	metadata := map[string]string{}
	for key, value := range annotations {
		into := &times.Expiry
		switch {
		case !strings.HasPrefix(strings.ToLower(key), reservedPrefix):
			metadata[key] = value
			continue
		case key == signingTimeKey:
			into = &times.SigningTime
		case key != expiryKey:
			return Times{}, nil, fmt.Errorf("the reserved annotation %q is unknown", key)
		}
		var err error
		*into, err = strictjson.Time(value)
		if err != nil {
			return Times{}, nil, fmt.Errorf("the annotation %q %w", key, err)
		}
	}
	return times, metadata, nil
}
