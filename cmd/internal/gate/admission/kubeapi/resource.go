package kubeapi

import (
	"errors"
	"net/http"
	"net/url"
	"strings"
)

const webhookGroup = "admissionregistration.k8s.io/v1"

var errBadName = errors.New("the name is not valid")

// Resource is a kind of object.
type Resource struct{ APIVersion, Kind, Plural string }

// The resources that the server uses.
var (
	Pods            = Resource{APIVersion: "v1", Kind: "Pod", Plural: "pods"}
	Secrets         = Resource{APIVersion: "v1", Kind: "Secret", Plural: "secrets"}
	ServiceAccounts = Resource{APIVersion: "v1", Kind: "ServiceAccount", Plural: "serviceaccounts"}
	Namespaces      = Resource{APIVersion: "v1", Kind: "Namespace", Plural: "namespaces"}
	Events          = Resource{APIVersion: "v1", Kind: "Event", Plural: "events"}
	Leases          = Resource{APIVersion: "coordination.k8s.io/v1", Kind: "Lease", Plural: "leases"}
	PolicyReports   = Resource{APIVersion: "wgpolicyk8s.io/v1alpha2", Kind: "PolicyReport", Plural: "policyreports"}
	OpenReports     = Resource{APIVersion: "openreports.io/v1alpha1", Kind: "Report", Plural: "reports"}

	MutatingWebhooks = Resource{
		APIVersion: webhookGroup,
		Kind:       "MutatingWebhookConfiguration",
		Plural:     "mutatingwebhookconfigurations",
	}
	ValidatingWebhooks = Resource{
		APIVersion: webhookGroup,
		Kind:       "ValidatingWebhookConfiguration",
		Plural:     "validatingwebhookconfigurations",
	}
	GatekeeperProviders = Resource{
		APIVersion: "externaldata.gatekeeper.sh/v1beta1",
		Kind:       "Provider",
		Plural:     "providers",
	}
)

// Ref names one object. Namespace is empty for one that belongs to the whole cluster.
type Ref struct {
	Resource
	Namespace, Name string
}

// Query selects objects. All but Resource may be empty; Labels and Fields are selectors.
type Query struct {
	Resource                  Resource
	Namespace, Labels, Fields string
	// MetadataOnly asks List for no more of each object than that.
	MetadataOnly bool
}

// Metadata is the part of an object's metadata that most callers need.
type Metadata struct {
	Name            string            `json:"name,omitempty"`
	Namespace       string            `json:"namespace,omitempty"`
	UID             string            `json:"uid,omitempty"`
	ResourceVersion string            `json:"resourceVersion,omitempty"`
	Labels          map[string]string `json:"labels,omitempty"`
	Annotations     map[string]string `json:"annotations,omitempty"`
}

// Header is what every object begins with.
type Header struct {
	APIVersion string   `json:"apiVersion,omitempty"`
	Kind       string   `json:"kind,omitempty"`
	Metadata   Metadata `json:"metadata"`
}

// Named refers to an object of the resource.
func (r Resource) Named(namespace, name string) Ref {
	return Ref{Resource: r, Namespace: namespace, Name: name}
}

// Header is that of a new object by this name.
func (r Ref) Header() Header {
	return Header{APIVersion: r.APIVersion, Kind: r.Kind, Metadata: Metadata{Name: r.Name, Namespace: r.Namespace}}
}

// Query selects this object alone, in the form for which a role that names it is enough.
func (r Ref) Query() Query {
	return Query{Resource: r.Resource, Namespace: r.Namespace, Fields: "metadata.name=" + r.Name}
}

// String gives the kind and the name, for messages.
func (r Ref) String() string {
	if r.Namespace == "" {
		return r.Kind + " " + r.Name
	}
	return r.Kind + " " + r.Namespace + "/" + r.Name
}

// IsName admits what Kubernetes allows as a name, which cannot leave its place in a path.
func IsName(s string) bool {
	const alphabet = "abcdefghijklmnopqrstuvwxyz0123456789.-"
	return s != "" && len(s) <= 253 && s[0] != '.' && strings.Trim(s, alphabet) == ""
}

func (r Ref) path() (string, error) {
	if !IsName(r.Name) {
		return "", errBadName
	}
	collection, err := r.collection(r.Namespace)
	return collection + "/" + r.Name, err
}

func (r Resource) collection(namespace string) (string, error) {
	root := "/api/"
	if strings.Contains(r.APIVersion, "/") {
		root = "/apis/"
	}
	switch {
	case namespace == "":
		return root + r.APIVersion + "/" + r.Plural, nil
	case !IsName(namespace):
		return "", errBadName
	}
	return root + r.APIVersion + "/namespaces/" + namespace + "/" + r.Plural, nil
}

func (q Query) request() (request, error) {
	path, err := q.Resource.collection(q.Namespace)
	parameters := url.Values{}
	if q.Labels != "" {
		parameters.Set("labelSelector", q.Labels)
	}
	if q.Fields != "" {
		parameters.Set("fieldSelector", q.Fields)
	}
	return request{method: http.MethodGet, resource: q.Resource, path: path, parameters: parameters}, err
}
