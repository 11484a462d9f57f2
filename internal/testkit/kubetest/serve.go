package kubetest

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
)

func (a *API) serve(w http.ResponseWriter, req *http.Request) {
	a.mu.Lock()
	a.requests = append(a.requests, req.Method+" "+req.URL.Path)
	intercept := a.intercept
	a.mu.Unlock()
	switch {
	case req.Header.Get("Authorization") != "Bearer "+Token:
		Fail(w, http.StatusUnauthorized, "Unauthorized")
	case intercept != nil && intercept(w, req):
	case req.URL.Query().Has("watch"):
		a.watch(w, req)
	case isCollection(req.URL.Path):
		a.list(w, req)
	default:
		a.object(w, req)
	}
}

// isCollection counts segments: after the group and version, they pair a resource with a name.
func isCollection(at string) bool {
	return (strings.Count(at, "/")%2 == 0) == strings.HasPrefix(at, "/apis/")
}

func (a *API) object(w http.ResponseWriter, req *http.Request) {
	var patch Object
	if req.Method == http.MethodPatch && json.NewDecoder(req.Body).Decode(&patch) != nil {
		Fail(w, http.StatusBadRequest, "the patch is not JSON")
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	at := req.URL.Path
	object := a.objects[at]
	format := req.Header.Get("Content-Type")
	expected := Field(patch, "metadata", "resourceVersion")
	switch {
	case object == nil && !strings.Contains(format, "apply"):
		Fail(w, http.StatusNotFound, path.Base(at)+" not found")
	case expected != nil && expected != Field(object, "metadata", "resourceVersion"):
		Fail(w, http.StatusConflict, "the object has been modified")
	case req.Method == http.MethodPatch:
		a.store(at, merge(object, patch, strings.Contains(format, "strategic")).(Object))
		reply(w, a.objects[at])
	case req.Method == http.MethodDelete:
		a.remove(at)
		reply(w, object)
	case req.Method == http.MethodGet:
		reply(w, object)
	default:
		Fail(w, http.StatusMethodNotAllowed, req.Method)
	}
}

// list continues after the last path of a page, in whatever the collection then holds.
func (a *API) list(w http.ResponseWriter, req *http.Request) {
	query := req.URL.Query()
	limit, _ := strconv.Atoi(query.Get("limit"))
	a.mu.Lock()
	defer a.mu.Unlock()
	items := []Object{}
	metadata := Object{"resourceVersion": strconv.Itoa(a.version)}
	for _, at := range a.members(req.URL.Path) {
		if at <= query.Get("continue") || !selects(query, a.objects[at]) {
			continue
		}
		items = append(items, a.objects[at])
		if len(items) == limit {
			metadata["continue"] = at
			break
		}
	}
	reply(w, Object{"kind": "List", "metadata": metadata, "items": items})
}

func (a *API) watch(w http.ResponseWriter, req *http.Request) {
	a.mu.Lock()
	var pending []change
	for _, at := range a.members(req.URL.Path) {
		pending = append(pending, change{kind: "ADDED", path: at, object: a.objects[at]})
	}
	for {
		seen := len(a.changes)
		changed := a.changed
		a.mu.Unlock()
		for _, c := range pending {
			if isMember(c.path, req.URL.Path) && selects(req.URL.Query(), c.object) {
				reply(w, Object{"type": c.kind, "object": c.object})
			}
		}
		w.(http.Flusher).Flush()
		select {
		case <-changed:
		case <-req.Context().Done():
			return
		}
		a.mu.Lock()
		pending = a.changes[seen:]
	}
}

// selects knows one label, as KEY or KEY=VALUE, and the field metadata.name.
func selects(query url.Values, object Object) bool {
	name, byName := strings.CutPrefix(query.Get("fieldSelector"), "metadata.name=")
	if byName && Field(object, "metadata", "name") != name {
		return false
	}
	key, wanted, byValue := strings.Cut(query.Get("labelSelector"), "=")
	value := Field(object, "metadata", "labels", key)
	return key == "" || value == wanted || (!byValue && value != nil)
}

// merge applies a JSON merge patch to a copy. With byName, the entries of lists are merged by their names.
func merge(target, patch any, byName bool) any {
	if entries, isList := patch.([]any); isList && byName {
		merged, _ := target.([]any)
		merged = slices.Clone(merged)
		for _, entry := range entries {
			i := slices.IndexFunc(merged, func(old any) bool { return Field(old, "name") == Field(entry, "name") })
			if i < 0 {
				merged = append(merged, entry)
			} else {
				merged[i] = merge(merged[i], entry, true)
			}
		}
		return merged
	}
	members, isObject := patch.(Object)
	if !isObject {
		return patch
	}
	old, _ := target.(Object)
	merged := Object{}
	maps.Copy(merged, old)
	for name, value := range members {
		merged[name] = merge(merged[name], value, byName)
		if value == nil {
			delete(merged, name)
		}
	}
	return merged
}

func reply(w http.ResponseWriter, object Object) {
	_ = json.NewEncoder(w).Encode(object) // a client that has left needs no answer
}
