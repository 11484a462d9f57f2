// Package tuftest serves a TUF repository on loopback. It panics on failure, and
// imports neither the product nor go-tuf, so that it can judge both.
package tuftest

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"
)

// Lifetime is how long what Publish signs is valid. A root lasts ten times as long.
const Lifetime = 7 * 24 * time.Hour

type object = map[string]any

// Files are a repository's content, by URL path.
type Files map[string][]byte

// Repository has one key for all roles, and consistent snapshots. It is safe for concurrent use.
type Repository struct {
	*httptest.Server
	// FirstRoot is the root.json from which clients start.
	FirstRoot []byte

	mu                   sync.Mutex
	key                  ed25519.PrivateKey
	rootVersion, version int
	files                Files
	requests             int
	intercept            http.HandlerFunc
}

// Start serves a repository with this trusted_root.json.
func Start(trustedRoot []byte) *Repository {
	r := &Repository{files: Files{}}
	r.RotateKey()
	r.FirstRoot = r.files["/1.root.json"]
	r.Publish(Files{"trusted_root.json": trustedRoot}, time.Now())
	r.Server = httptest.NewServer(http.HandlerFunc(r.serve))
	return r
}

func (r *Repository) serve(w http.ResponseWriter, request *http.Request) {
	r.mu.Lock()
	r.requests++
	data, found := r.files[request.URL.Path]
	intercept := r.intercept
	r.mu.Unlock()
	switch {
	case intercept != nil:
		intercept(w, request)
	case found:
		_, _ = w.Write(data) // the client will say
	default:
		http.NotFound(w, request)
	}
}

// Requests counts all that were made.
func (r *Repository) Requests() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.requests
}

// Intercept answers every request with handler, until it is called with nil.
func (r *Repository) Intercept(handler http.HandlerFunc) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.intercept = handler
}

// Files is a copy of what is served.
func (r *Repository) Files() Files {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.files)
}

// Serve replaces what is served, as a dishonest mirror would.
func (r *Repository) Serve(files Files) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.files = files
}

// RotateKey adds a root with a new key. Publish must follow it.
func (r *Repository) RotateKey() {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		panic(err)
	}
	signers := []ed25519.PrivateKey{key}
	if r.key != nil {
		signers = append(signers, r.key)
	}
	r.key = key
	r.rootVersion++
	role := object{"keyids": []string{keyID(key)}, "threshold": 1}
	path := fmt.Sprintf("/%d.root.json", r.rootVersion)
	r.files[path] = sign("root", r.rootVersion, time.Now().Add(10*Lifetime), object{
		"consistent_snapshot": true,
		"keys":                object{keyID(key): publicKey(key)},
		"roles":               object{"root": role, "timestamp": role, "snapshot": role, "targets": role},
	}, signers...)
}

// Publish signs a new version with these targets, by name, as of a time.
func (r *Repository) Publish(targets Files, at time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.version++
	listed := object{}
	for name, data := range targets {
		listed[name] = object{"length": len(data), "hashes": object{"sha256": sum(data)}}
		r.files["/targets/"+sum(data)+"."+name] = data
	}
	path := fmt.Sprintf("/%d.targets.json", r.version)
	r.files[path] = sign("targets", r.version, at.Add(Lifetime), object{"targets": listed}, r.key)
	r.signSnapshot(map[string]int{"targets.json": r.version}, at)
}

// PublishSnapshot signs only a new snapshot and timestamp, as the online keys can. It takes versions by file name.
func (r *Repository) PublishSnapshot(versions map[string]int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.version++
	r.signSnapshot(versions, time.Now())
}

// PublishTimestamp signs only a new timestamp, for the snapshot of this version.
func (r *Repository) PublishTimestamp(snapshot int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.version++
	members := object{"meta": object{"snapshot.json": object{"version": snapshot}}}
	r.files["/timestamp.json"] = sign("timestamp", r.version, time.Now().Add(Lifetime), members, r.key)
}

func (r *Repository) signSnapshot(versions map[string]int, at time.Time) {
	listing := func(role string, versions map[string]int) []byte {
		meta := object{}
		for name, version := range versions {
			meta[name] = object{"version": version}
		}
		return sign(role, r.version, at.Add(Lifetime), object{"meta": meta}, r.key)
	}
	r.files[fmt.Sprintf("/%d.snapshot.json", r.version)] = listing("snapshot", versions)
	r.files["/timestamp.json"] = listing("timestamp", map[string]int{"snapshot.json": r.version})
}

func sign(role string, version int, expires time.Time, signed object, keys ...ed25519.PrivateKey) []byte {
	signed["_type"] = role
	signed["spec_version"] = "1.0.31"
	signed["version"] = version
	signed["expires"] = expires.UTC().Format(time.RFC3339)
	var signatures []object
	for _, key := range keys {
		signature := hex.EncodeToString(ed25519.Sign(key, encode(signed)))
		signatures = append(signatures, object{"keyid": keyID(key), "sig": signature})
	}
	return encode(object{"signed": signed, "signatures": signatures})
}

func publicKey(key ed25519.PrivateKey) object {
	public := hex.EncodeToString(key.Public().(ed25519.PublicKey))
	return object{"keytype": "ed25519", "scheme": "ed25519", "keyval": object{"public": public}}
}

func keyID(key ed25519.PrivateKey) string { return sum(encode(publicKey(key))) }

func sum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// encode sorts keys and adds no space, which for these values is canonical JSON.
func encode(value object) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}
