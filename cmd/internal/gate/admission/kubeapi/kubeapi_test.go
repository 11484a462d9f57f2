package kubeapi_test

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
	"github.com/signet-oci/signet/internal/testkit/kubetest"
)

const secretPath = "/api/v1/namespaces/team/secrets/login"

var secret = kubeapi.Secrets.Named("team", "login")

func start(t *testing.T) (*kubetest.API, *kubeapi.Client) {
	api := kubetest.Start(t)
	client, err := kubeapi.New(kubeapi.Config{Server: api.URL, TokenFile: api.TokenFile, CAFile: api.CAFile})
	require.NoError(t, err)
	return api, client
}

func TestKubeconfig(t *testing.T) {
	api := kubetest.Start(t)
	api.Put(secretPath, kubetest.Object{})
	const version = "client.authentication.k8s.io/v1"
	users := []kubetest.Object{nil}
	if runtime.GOOS != "windows" {
		credential := `{"apiVersion":"` + version + `","kind":"ExecCredential",` +
			`"status":{"token":"` + kubetest.Token + `"}}`
		users = append(users, kubetest.Object{"exec": kubetest.Object{
			"apiVersion": version, "command": "echo", "args": []string{credential}, "interactiveMode": "Never",
		}})
	}
	for _, user := range users {
		t.Setenv("KUBECONFIG", api.Kubeconfig(user))
		client, err := kubeapi.New(kubeapi.Config{})
		require.NoError(t, err)
		got, err := kubeapi.Get[kubeapi.Header](t.Context(), client, secret)
		require.NoError(t, err)
		assert.Equal(t, "login", got.Metadata.Name)
	}

	t.Setenv("KUBECONFIG", filepath.Join(t.TempDir(), "none"))
	for cause, config := range map[string]kubeapi.Config{
		"no cluster is configured":   {},
		"cannot read the kubeconfig": {Kubeconfig: api.CAFile},
		"typo":                       {Kubeconfig: api.Kubeconfig(nil), Context: "typo"},
	} {
		_, err := kubeapi.New(config)
		assert.ErrorIs(t, err, fault.ErrInvalid)
		assert.ErrorContains(t, err, cause)
	}
}

func TestRefusedTokenIsReadAgain(t *testing.T) {
	api, client := start(t)
	require.NoError(t, os.WriteFile(api.TokenFile, []byte("stale"), 0o600))
	_, err := kubeapi.Get[kubeapi.Header](t.Context(), client, secret)
	require.ErrorContains(t, err, "401")
	require.NoError(t, os.WriteFile(api.TokenFile, []byte(kubetest.Token+"\n"), 0o600))
	_, err = kubeapi.Get[kubeapi.Header](t.Context(), client, secret)
	assert.ErrorIs(t, err, kubeapi.ErrNotFound)
}

func TestTokenIsReadForEachRequest(t *testing.T) {
	api, client := start(t)
	_, err := kubeapi.Get[kubeapi.Header](t.Context(), client, secret)
	require.ErrorIs(t, err, kubeapi.ErrNotFound)
	require.NoError(t, os.WriteFile(api.TokenFile, []byte("another account's"), 0o600))
	_, err = kubeapi.Get[kubeapi.Header](t.Context(), client, secret)
	assert.ErrorContains(t, err, "401")
}

func TestTokenSavedByPowerShell(t *testing.T) {
	api, client := start(t)
	saved, err := text.Detect([]byte("\xff\xfe")).Encode([]byte(kubetest.Token + "\r\n"))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(api.TokenFile, saved, 0o600))
	_, err = kubeapi.Get[struct{}](t.Context(), client, secret)
	require.ErrorIs(t, err, kubeapi.ErrNotFound)
}

func TestWrites(t *testing.T) {
	api, client := start(t)
	read, err := kubeapi.GetOrCreate[kubeapi.Header](t.Context(), client, secret, kubeapi.Metadata{})
	require.NoError(t, err)
	_, err = kubeapi.Patch(t.Context(), client, secret, kubeapi.MergePatch, read)
	require.NoError(t, err)
	_, err = kubeapi.Patch(t.Context(), client, secret, kubeapi.MergePatch, read)
	assert.ErrorIs(t, err, kubeapi.ErrConflict)
	for range 2 {
		assert.NoError(t, client.Delete(t.Context(), secret))
	}
	assert.Nil(t, api.Get(secretPath))
	assert.ErrorContains(t, client.Delete(t.Context(), kubeapi.Secrets.Named("team/..", "a")), "not valid")

	api.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		kubetest.Fail(w, http.StatusUnprocessableEntity, "Invalid value: hunter2")
		return true
	})
	_, err = kubeapi.Patch(t.Context(), client, secret, kubeapi.MergePatch, read)
	assert.EqualError(t, err, "the Kubernetes API answered 422 Unprocessable Entity")
}

func TestListSurvivesInterruptions(t *testing.T) {
	api, client := start(t)
	var want, got []string
	for i := range 1100 {
		want = append(want, fmt.Sprintf("p%04d", i))
		api.Put("/api/v1/namespaces/team/pods/"+want[i], kubetest.Object{})
	}
	var requests atomic.Int32
	api.Intercept(func(w http.ResponseWriter, req *http.Request) bool {
		switch requests.Add(1) {
		case 2:
			w.WriteHeader(http.StatusGone)
			fmt.Fprintf(w, `{"kind":"Status","metadata":{"continue":%q}}`, req.URL.Query().Get("continue")+"+")
		case 3:
			assert.Equal(t, "/api/v1/namespaces/team/pods/p0499+", req.URL.Query().Get("continue"))
			kubetest.Fail(w, http.StatusTooManyRequests, "slow down")
		case 4:
			fmt.Fprint(w, `{"kind":"PodList","items":[{"metadata":{"name":"p0500"}},`)
		default:
			return false
		}
		return true
	})
	list := func() error {
		return kubeapi.List(t.Context(), client, kubeapi.Query{Resource: kubeapi.Pods}, func(pod kubeapi.Header) error {
			got = append(got, pod.Metadata.Name)
			return nil
		})
	}
	require.NoError(t, list())
	assert.Equal(t, want, got)

	api.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		fmt.Fprint(w, "{}")
		return true
	})
	assert.ErrorContains(t, list(), "malformed")
}

func TestWatch(t *testing.T) {
	api, client := start(t)
	api.Put(secretPath, kubetest.Object{})
	api.Put(secretPath+"-other", kubetest.Object{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []string
	err := kubeapi.Watch(ctx, client, secret.Query(), func(event kubeapi.Event[kubeapi.Header]) {
		seen = append(seen, event.Type+" "+event.Object.Metadata.Name)
		api.Delete(secretPath)
		if event.Type == "DELETED" {
			cancel()
		}
	})
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, []string{"ADDED login", "DELETED login"}, seen)

	for body, want := range map[string]error{"": nil, `{"type":"ERROR","object":{"code":410}}`: kubeapi.ErrExpired} {
		api.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
			fmt.Fprintln(w, body)
			return true
		})
		assert.ErrorIs(t, kubeapi.Watch[kubeapi.Header](t.Context(), client, secret.Query(), nil), want)
	}
}
