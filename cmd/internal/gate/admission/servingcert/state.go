package servingcert

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
)

// The keys of the Secret. None is tls.key, so the key of another issuer is never written over.
const (
	currentKey  = "current.pem"
	nextKey     = "next.pem"
	retiringKey = "retiring.json"
	// trustKey is for other clients of the server, such as Prometheus.
	trustKey = "ca.crt"
)

const (
	// ownOverlap is how long replicas have to move to a new certificate after the Secret was deleted.
	ownOverlap = time.Hour
	// foreignOverlap is how long a rollout may take that replaces replicas with another issuer's certificate.
	foreignOverlap = 7 * 24 * time.Hour
)

type secret struct {
	kubeapi.Header
	Data map[string][]byte `json:"data"`
}

// state is what the replicas agree on, through the Secret.
type state struct {
	// current is nil at first, and next unless a renewal is under way.
	current, next *pair
	retiring      []retiringCA
}

// retiringCA stays trusted for replicas that may still serve its certificate.
type retiringCA struct {
	DER   []byte    `json:"certificate"`
	Until time.Time `json:"until"`
	// OnlyIn names the object in which a foreign CA was found. It is never copied to the others.
	OnlyIn string `json:"onlyIn,omitempty"`
}

func parseState(data map[string][]byte) (s state, err error) {
	for _, key := range slices.Sorted(maps.Keys(data)) {
		value := data[key]
		switch {
		case len(value) == 0:
		case key == currentKey:
			s.current, err = parsePair(value)
		case key == nextKey:
			s.next, err = parsePair(value)
		case key == retiringKey:
			err = json.Unmarshal(value, &s.retiring)
		case key != trustKey || len(data[currentKey]) == 0:
			return s, fmt.Errorf("it has the key %q, which this server did not write", key)
		}
		if err != nil {
			return s, fmt.Errorf("its key %q is not as this server wrote it: %w", key, err)
		}
	}
	return s, nil
}

// encode needs a current pair.
func (s *state) encode(now time.Time) (map[string][]byte, error) {
	retiring, err := json.Marshal(s.retiring)
	data := map[string][]byte{
		currentKey:  s.current.encoded,
		nextKey:     nil,
		retiringKey: retiring,
		trustKey:    s.bundle("", now),
	}
	if s.next != nil {
		data[nextKey] = s.next.encoded
	}
	return data, err
}

// bundle is the caBundle that the named object should have.
func (s *state) bundle(object string, now time.Time) []byte {
	bundle := certificatePEM(s.current.ca.Raw)
	if s.next != nil {
		bundle = append(bundle, certificatePEM(s.next.ca.Raw)...)
	}
	for _, ca := range s.retiring {
		if now.Before(ca.Until) && (ca.OnlyIn == "" || ca.OnlyIn == object) {
			bundle = append(bundle, certificatePEM(ca.DER)...)
		}
	}
	return bundle
}

// retire keeps a CA that the state does not know trusted for a while.
func (s *state) retire(ca *x509.Certificate, foundIn string, now time.Time) {
	entry := retiringCA{DER: ca.Raw, Until: now.Add(foreignOverlap).UTC(), OnlyIn: foundIn}
	if isOwn(ca) {
		entry = retiringCA{DER: ca.Raw, Until: now.Add(ownOverlap).UTC()}
	}
	if ca.NotAfter.Before(entry.Until) {
		entry.Until = ca.NotAfter
	}
	inUse := s.current.ca.Equal(ca) || (s.next != nil && s.next.ca.Equal(ca))
	known := slices.ContainsFunc(s.retiring, func(other retiringCA) bool {
		return bytes.Equal(other.DER, entry.DER) && other.OnlyIn == entry.OnlyIn
	})
	if !inUse && !known && now.Before(entry.Until) {
		s.retiring = append(s.retiring, entry)
	}
}

// forget drops a CA only after it has left every bundle, or it would be found there and retired anew.
func (s *state) forget(all targets, now time.Time) {
	s.retiring = slices.DeleteFunc(s.retiring, func(ca retiringCA) bool {
		return !now.Before(ca.Until) && !all.mention(ca.DER)
	})
}
