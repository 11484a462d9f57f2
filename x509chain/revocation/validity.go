package revocation

import (
	"errors"
	"fmt"
	"time"
)

// clockSkew is how far this machine's clock may differ from a CA's.
const clockSkew = 2 * time.Minute

// validity is the time from an answer's thisUpdate to its nextUpdate.
type validity struct{ from, until time.Time }

func (v validity) check(now time.Time) error {
	switch {
	case v.until.IsZero():
		return errors.New("it has no nextUpdate time, so it may be of any age")
	case now.Add(clockSkew).Before(v.from):
		return fmt.Errorf("it is not valid until %s, and this machine's clock says %s", formatTime(v.from), formatTime(now))
	case !now.Before(v.until.Add(clockSkew)):
		return fmt.Errorf("it expired at %s", formatTime(v.until))
	}
	return nil
}

// earlier treats the zero time as "never".
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }
