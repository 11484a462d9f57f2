package keyless

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/sigstore/sigstore-go/pkg/tuf"
	"github.com/theupdateframework/go-tuf/v2/metadata"
	"github.com/theupdateframework/go-tuf/v2/metadata/config"
	"github.com/theupdateframework/go-tuf/v2/metadata/trustedmetadata"
	"github.com/theupdateframework/go-tuf/v2/metadata/updater"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/text"
	"github.com/signet-oci/signet/internal/base/version"
)

// A Mirror is a TUF repository. The zero value is that of Sigstore's public instance.
type Mirror struct {
	address string
	// firstRoot is the root.json from which trust starts, or empty for the public instance's.
	firstRoot string
}

// NewMirror makes no request. Without a root.json, the address is that of a copy of the public instance's repository.
func NewMirror(address string, rootJSON []byte) (Mirror, error) {
	address = cmp.Or(address, tuf.DefaultMirror)
	parsed, err := url.Parse(address)
	isWeb := err == nil && parsed.Host != "" && (parsed.Scheme == "https" || parsed.Scheme == "http")
	if !isWeb || parsed.RawQuery != "" || parsed.Fragment != "" {
		return Mirror{}, fault.Invalidf("the address of a TUF mirror must be a plain https or http URL")
	}
	if rootJSON != nil {
		rootJSON, err = text.Decode(rootJSON)
		if err == nil {
			err = checkFirstRoot(rootJSON)
		}
		if err != nil {
			return Mirror{}, fault.Invalidf("the TUF root is not a valid root.json: %w", err)
		}
	}
	return Mirror{address: strings.TrimRight(address, "/"), firstRoot: string(rootJSON)}, nil
}

// LoadMirror is NewMirror with the path of a root.json, which may be empty.
func LoadMirror(address, rootPath string) (Mirror, error) {
	if rootPath == "" {
		return NewMirror(address, nil)
	}
	data, err := files.Read(rootPath, MaxRootSize)
	if err != nil {
		return Mirror{}, err
	}
	return NewMirror(address, data)
}

func checkFirstRoot(data []byte) (err error) {
	defer failOnPanic(&err)
	_, err = trustedmetadata.New(data)
	return err
}

// failOnPanic is deferred around go-tuf, which takes members of the metadata for granted.
func failOnPanic(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the metadata is malformed: %v", cause)
	}
}

func (m Mirror) url() string { return cmp.Or(m.address, tuf.DefaultMirror) }

func (m Mirror) root() []byte {
	if m.firstRoot == "" {
		return tuf.DefaultRoot()
	}
	return []byte(m.firstRoot)
}

// String is the URL, without any password.
func (m Mirror) String() string {
	parsed, _ := url.Parse(m.url()) // NewMirror has parsed it
	return parsed.Redacted()
}

// A recording is every file that one update read, by its path in the repository.
// Playing it through go-tuf checks it all again, so nothing is trusted for being in the cache.
type recording struct {
	Made  time.Time         `json:"made"`
	Files map[string][]byte `json:"files"`
}

// target is a verified file of a TUF repository.
type target struct {
	data []byte
	// expires is when the first of the metadata behind it does.
	expires time.Time
	// signed is that metadata, with the repository's latest root.
	signed trustedmetadata.TrustedMetadata
	from   recording
}

// getFunc gives a file of a repository by its path, or a *metadata.ErrDownloadHTTP.
type getFunc func(path string, limit int64) ([]byte, error)

// recorder is go-tuf's way to the repository.
type recorder struct {
	prefix string
	get    getFunc
	files  map[string][]byte
}

func (r recorder) DownloadFile(address string, limit int64, _ time.Duration) ([]byte, error) {
	path := strings.TrimPrefix(address, r.prefix)
	data, err := r.get(path, limit)
	if err == nil {
		r.files[path] = data
	}
	return data, err
}

// update runs TUF's client workflow over what get gives.
func (m Mirror) update(name string, get getFunc, now time.Time) (found target, err error) {
	defer failOnPanic(&err)
	const base = "tuf://repository" // go-tuf only builds paths on it
	settings, err := config.New(base, m.root())
	if err != nil {
		return target{}, err
	}
	read := recorder{prefix: base + "/", get: get, files: map[string][]byte{}}
	settings.Fetcher = read
	settings.DisableLocalCache = true
	settings.LocalMetadataDir = os.DevNull // or it reads metadata from the working folder
	client, err := updater.New(settings)
	if err != nil {
		return target{}, err
	}
	client.UnsafeSetRefTime(now)
	info, err := client.GetTargetInfo(name)
	if err != nil {
		return target{}, err
	}
	_, found.data, err = client.DownloadTarget(info, "", "")
	if err != nil {
		return target{}, err
	}
	set := client.GetTrustedMetadataSet()
	expiries := []time.Time{set.Root.Signed.Expires, set.Timestamp.Signed.Expires, set.Snapshot.Signed.Expires}
	for _, role := range set.Targets {
		expiries = append(expiries, role.Signed.Expires)
	}
	found.expires = slices.MinFunc(expiries, time.Time.Compare)
	found.signed = set
	found.from = recording{Made: now, Files: read.files}
	return found, nil
}

// replay verifies a recording as of now.
func (m Mirror) replay(name string, recorded recording, now time.Time) (target, error) {
	get := func(path string, _ int64) ([]byte, error) {
		if data, ok := recorded.Files[path]; ok {
			return data, nil
		}
		// go-tuf asks for a target by any one of its hashes, and checks it against all.
		for other, data := range recorded.Files {
			if strings.HasPrefix(path, "targets/") && strings.HasPrefix(other, "targets/") {
				return data, nil
			}
		}
		return nil, &metadata.ErrDownloadHTTP{StatusCode: http.StatusNotFound, URL: path}
	}
	found, err := m.update(name, get, now)
	found.from = recorded
	return found, err
}

// download asks the mirror. It cannot take back any metadata that the earlier recording has seen.
func (m Mirror) download(ctx context.Context, name string, earlier recording, now time.Time) (target, error) {
	known, err := m.replay(name, earlier, earlier.Made)
	hasEarlier := err == nil
	if !hasEarlier {
		earlier = recording{} // a damaged cache must not keep the mirror out
	}
	get := func(path string, limit int64) ([]byte, error) {
		if data, seen := earlier.Files[path]; seen && strings.HasSuffix(path, ".root.json") {
			return data, nil
		}
		return m.get(ctx, path, limit)
	}
	found, err := m.update(name, get, now)
	if err != nil || !hasEarlier {
		return found, err
	}
	err = checkNoRollback(known.signed, found.signed, now)
	if err != nil {
		return target{}, fmt.Errorf("it takes back metadata that was seen before: %w", err)
	}
	return found, nil
}

// checkNoRollback has go-tuf load the known timestamp and snapshot and then the latest, as it would with a cache of
// its own. Otherwise the online keys alone could bring back a trusted root that has been replaced.
func checkNoRollback(known, latest trustedmetadata.TrustedMetadata, now time.Time) error {
	keysWereReplaced := latest.Root.VerifyDelegate(metadata.TIMESTAMP, known.Timestamp) != nil ||
		latest.Root.VerifyDelegate(metadata.SNAPSHOT, known.Snapshot) != nil
	if keysWereReplaced {
		return nil // that is how a repository recovers from versions that a thief has raised
	}
	timestamp, timestampErr := latest.Timestamp.ToBytes(false)
	snapshot, snapshotErr := latest.Snapshot.ToBytes(false)
	err := errors.Join(timestampErr, snapshotErr)
	if err != nil {
		return err
	}
	set := trustedmetadata.TrustedMetadata{Root: latest.Root, Timestamp: known.Timestamp, RefTime: now}
	_, err = set.UpdateTimestamp(timestamp)
	if err != nil && !errors.Is(err, &metadata.ErrEqualVersionNumber{}) {
		return err
	}
	set.Snapshot = known.Snapshot
	const hashWasChecked = true
	_, err = set.UpdateSnapshot(snapshot, hashWasChecked)
	return err
}

func (m Mirror) get(ctx context.Context, path string, limit int64) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, m.url()+"/"+path, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "signet/"+version.String())
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, &metadata.ErrDownloadHTTP{StatusCode: response.StatusCode, URL: path}
	}
	data, err := files.ReadAll(response.Body, min(limit, maxRecordingSize/4))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}
