// Package kubetest is a stand-in for the Kubernetes API, on loopback. It keeps any object by its path, with
// resource versions, patches, pages and watches. It has no schemas, no roles and no controllers.
package kubetest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/pki"
)

// Token is the only login that the API takes.
const Token = "kubetest-token"

// Object is a Kubernetes object, or a part of one.
type Object = map[string]any

// Interceptor sees a request first, and reports whether it has answered it.
type Interceptor func(http.ResponseWriter, *http.Request) bool

// API is a running stand-in.
type API struct {
	URL, TokenFile, CAFile string

	t testing.TB

	mu        sync.Mutex
	objects   map[string]Object
	version   int
	changes   []change
	changed   chan struct{}
	requests  []string
	intercept Interceptor
}

type change struct {
	kind, path string
	object     Object
}

// Start serves until the test ends.
func Start(t testing.TB) *API {
	dir := t.TempDir()
	api := &API{
		TokenFile: filepath.Join(dir, "token"),
		CAFile:    filepath.Join(dir, "ca.crt"),
		t:         t,
		objects:   map[string]Object{},
		changed:   make(chan struct{}),
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(api.serve))
	server.EnableHTTP2 = true
	server.StartTLS()
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	api.URL = server.URL
	require.NoError(t, os.WriteFile(api.TokenFile, []byte(Token), 0o600))
	require.NoError(t, os.WriteFile(api.CAFile, pki.PEM(server.Certificate()), 0o600))
	return api
}

// Flags tell signet-admission of this API.
func (a *API) Flags() []string {
	return []string{"--kube-server=" + a.URL, "--kube-token-file=" + a.TokenFile, "--kube-ca-file=" + a.CAFile}
}

// Kubeconfig writes a file whose user, unless nil, replaces the one with Token.
func (a *API) Kubeconfig(user Object) string {
	if user == nil {
		user = Object{"token": Token}
	}
	cluster := Object{"server": a.URL, "certificate-authority": a.CAFile}
	content, err := json.Marshal(Object{
		"apiVersion":      "v1",
		"kind":            "Config",
		"current-context": "test",
		"contexts":        []Object{{"name": "test", "context": Object{"cluster": "c", "user": "u"}}},
		"clusters":        []Object{{"name": "c", "cluster": cluster}},
		"users":           []Object{{"name": "u", "user": user}},
	})
	require.NoError(a.t, err)
	file := filepath.Join(a.t.TempDir(), "kubeconfig")
	require.NoError(a.t, os.WriteFile(file, content, 0o600))
	return file
}

// Put makes or replaces the object at a path such as /api/v1/namespaces/team/secrets/login.
func (a *API) Put(at string, object Object) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.store(at, clone(object))
}

// Get gives a copy of an object, or nil.
func (a *API) Get(at string) Object {
	a.mu.Lock()
	defer a.mu.Unlock()
	return clone(a.objects[at])
}

// Delete removes an object.
func (a *API) Delete(at string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.remove(at)
}

// List gives copies of the objects in a collection such as /api/v1/events, in order.
func (a *API) List(collection string) []Object {
	a.mu.Lock()
	defer a.mu.Unlock()
	var found []Object
	for _, at := range a.members(collection) {
		found = append(found, clone(a.objects[at]))
	}
	return found
}

// Requests lists the requests so far, each as "METHOD PATH".
func (a *API) Requests() []string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.requests)
}

// Intercept replaces the interceptor, which may be nil.
func (a *API) Intercept(intercept Interceptor) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.intercept = intercept
}

// Fail answers with a Status.
func Fail(w http.ResponseWriter, code int, message string) {
	w.WriteHeader(code)
	reply(w, Object{"kind": "Status", "status": "Failure", "code": code, "message": message})
}

// Field follows member names and list indexes into an object. It gives nil for what is not there.
func Field(value any, steps ...any) any {
	for _, step := range steps {
		object, _ := value.(Object)
		list, _ := value.([]any)
		value = object[fmt.Sprint(step)]
		if index, isIndex := step.(int); isIndex && index < len(list) {
			value = list[index]
		}
	}
	return value
}

func (a *API) store(at string, object Object) {
	kind := "ADDED"
	if a.objects[at] != nil {
		kind = "MODIFIED"
	}
	a.version++
	metadata := Object{"name": path.Base(at), "uid": "uid-" + path.Base(at), "resourceVersion": strconv.Itoa(a.version)}
	if namespace := namespaceOf(at); namespace != "" {
		metadata["namespace"] = namespace
	}
	a.objects[at] = merge(object, Object{"metadata": metadata}, false).(Object)
	a.announce(change{kind: kind, path: at, object: a.objects[at]})
}

func (a *API) remove(at string) {
	if object := a.objects[at]; object != nil {
		delete(a.objects, at)
		a.announce(change{kind: "DELETED", path: at, object: object})
	}
}

func (a *API) announce(c change) {
	a.changes = append(a.changes, c)
	close(a.changed)
	a.changed = make(chan struct{})
}

func (a *API) members(collection string) []string {
	var paths []string
	for at := range a.objects {
		if isMember(at, collection) {
			paths = append(paths, at)
		}
	}
	slices.Sort(paths)
	return paths
}

func isMember(at, collection string) bool {
	own := path.Dir(at)
	return collection == own || collection == strings.Replace(own, "/namespaces/"+namespaceOf(at)+"/", "/", 1)
}

func namespaceOf(at string) string {
	_, rest, _ := strings.Cut(at, "/namespaces/")
	namespace, _, inside := strings.Cut(rest, "/")
	if !inside {
		return ""
	}
	return namespace
}

func clone(object Object) Object {
	data, err := json.Marshal(object)
	if err != nil {
		panic(err)
	}
	var copied Object
	if err := json.Unmarshal(data, &copied); err != nil {
		panic(err)
	}
	return copied
}
