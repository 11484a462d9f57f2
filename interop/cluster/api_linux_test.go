package cluster

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/stretchr/testify/require"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

type object = map[string]any

// api calls the API server as its administrator, at much less cost than kubectl.
type api struct {
	client *http.Client
	token  string
}

// refusal is the API server's answer to a request that failed.
type refusal struct {
	code    int
	message string
}

func (r refusal) Error() string { return fmt.Sprintf("%d: %s", r.code, r.message) }

// call sends body and decodes the answer into reply; either may be nil. A PATCH is a merge patch.
func (a api) call(method, path string, body, reply any) (warnings string, err error) {
	var content io.Reader
	if body != nil {
		content = bytes.NewReader(gatetest.JSON(body))
	}
	request := must(http.NewRequest(method, "https://"+apiAddress+path, content))
	request.Header.Set("Authorization", "Bearer "+a.token)
	request.Header.Set("Content-Type", "application/json")
	if method == http.MethodPatch {
		request.Header.Set("Content-Type", "application/merge-patch+json")
	}
	response, err := a.client.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		return "", err
	}
	warnings = strings.ReplaceAll(strings.Join(response.Header.Values("Warning"), "\n"), `\"`, `"`)
	if response.StatusCode >= http.StatusMultipleChoices {
		status := metav1.Status{Message: string(data)}
		_ = json.Unmarshal(data, &status) // not every answer is a Status
		return warnings, refusal{code: response.StatusCode, message: status.Message}
	}
	if reply == nil {
		return warnings, nil
	}
	return warnings, json.Unmarshal(data, reply)
}

// send is call for a request of which only the success matters.
func (a api) send(method, path string, body any) error {
	_, err := a.call(method, path, body, nil)
	return err
}

func fetch[T any](a api, path string) (T, error) {
	var reply T
	_, err := a.call(http.MethodGet, path, nil, &reply)
	return reply, err
}

func get[T any](t require.TestingT, a api, path string) T {
	reply, err := fetch[T](a, path)
	require.NoError(t, err)
	return reply
}

// corePath is that of a core resource in a namespace, such as "pods" or "pods/web/status".
func corePath(namespace, resource string) string {
	return "/api/v1/namespaces/" + namespace + "/" + resource
}

func appsPath(namespace, resource string) string {
	return "/apis/apps/v1/namespaces/" + namespace + "/" + resource
}

const (
	mutatingPath   = "/apis/admissionregistration.k8s.io/v1/mutatingwebhookconfigurations"
	validatingPath = "/apis/admissionregistration.k8s.io/v1/validatingwebhookconfigurations"
)
