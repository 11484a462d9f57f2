package dockerconfig_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/loginquery"
	"github.com/signet-oci/signet/internal/dockerconfig"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

const (
	dockerFile = ".docker/config.json"
	podmanFile = "run/containers/auth.json"
	// The helper answers with the address that it was asked for, and the number of the question.
	countingHelper = `#!/bin/sh
read -r address
echo x >> "$HOME/asked"
n=0; while read -r _; do n=$((n+1)); done < "$HOME/asked"
echo "{\"Username\":\"$address#$n\",\"Secret\":\"s\"}"
`
)

// machine is a home folder in which no tool has logged in yet.
type machine struct {
	*testing.T
	home       string
	finder     *dockerconfig.Finder
	passedOver []string
}

func newMachine(t *testing.T) *machine {
	if runtime.GOOS != "linux" {
		t.Skip("the places are those of Linux")
	}
	m := &machine{T: t, home: t.TempDir()}
	for _, name := range []string{"DOCKER_CONFIG", "DOCKER_AUTH_CONFIG", "REGISTRY_AUTH_FILE", "XDG_CONFIG_HOME"} {
		t.Setenv(name, "")
	}
	t.Setenv("HOME", m.home)
	t.Setenv("XDG_RUNTIME_DIR", filepath.Join(m.home, "run"))
	t.Setenv("PATH", m.home+":"+os.Getenv("PATH"))
	m.write("docker-credential-counting", countingHelper)
	m.finder = dockerconfig.NewFinder(filepath.Join(m.home, "notation.json"))
	return m
}

func (m *machine) write(name, content string) string {
	path := filepath.Join(m.home, name)
	require.NoError(m, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(m, os.WriteFile(path, []byte(content), 0o700))
	return path
}

// auths takes pairs written as KEY=USER.
func auths(pairs ...string) string {
	var members []string
	for _, pair := range pairs {
		key, user, _ := strings.Cut(pair, "=")
		members = append(members, fmt.Sprintf(`%q:{"username":%q,"password":"p"}`, key, user))
	}
	return `{"auths":{` + strings.Join(members, ",") + `}}`
}

func (m *machine) ask(name string, refused bool) (auth.Credential, error) {
	host, repository, _ := strings.Cut(name, "/")
	ctx := loginquery.With(m.Context(), loginquery.Query{Repository: repository, Refused: refused})
	ctx = loginquery.WithListener(ctx, func(cause error) { m.passedOver = append(m.passedOver, cause.Error()) })
	return m.finder.Login(ctx, host)
}

func (m *machine) user(name string) string {
	credential, err := m.ask(name, false)
	require.NoError(m, err)
	return credential.Username
}

func (m *machine) userAfterRefusal(name string) string {
	credential, err := m.ask(name, true)
	require.NoError(m, err)
	return credential.Username
}

func TestTheLongestPathDecides(t *testing.T) {
	m := newMachine(t)
	m.write(dockerFile, auths("r.example/team-a=a", "https://r.example/v2/team-b/=b", "r.example/team-a/secret=secret",
		"wide.example=wide", "https://lone.example/artifactory/=lone", "api.example/v2/=api",
		"https://index.docker.io/v1/=hub", "https://index.docker.io/v1/access-token=desktop"))
	m.write(podmanFile, auths("wide.example/team=narrow", "docker.io/acme=acme"))
	for name, want := range map[string]string{
		"r.example/team-a":                    "a",
		"r.example/team-a/app":                "a",
		"r.example/team-a/secret/app":         "secret",
		"r.example/team-b/app":                "b",
		"r.example/team-ab/app":               "",
		"r.example/team-c/app":                "",
		"r.example":                           "",
		"r.example:5000/team-a/app":           "",
		"wide.example/team/app":               "narrow",
		"wide.example/app":                    "wide",
		"lone.example/app":                    "lone",
		"api.example/app":                     "api",
		"registry-1.docker.io/acme/app":       "acme",
		"registry-1.docker.io/library/alpine": "hub",
	} {
		require.Equal(t, want, m.user(name), name)
	}
	require.Empty(t, m.passedOver)

	scoped := auth.WithScopes(context.Background(), auth.ScopeRepository("team-b/app", auth.ActionPull))
	credential, err := m.finder.Login(scoped, "r.example")
	require.NoError(t, err)
	require.Equal(t, "b", credential.Username, "a client of oras-go says what it wants by its scopes")
}

func TestHelpersByPath(t *testing.T) {
	m := newMachine(t)
	m.write(dockerFile, `{"credHelpers": {"r.example/team-a": "counting", "s.example": "counting"},
		"auths": {"s.example/typed": {}, "s.example/saved": {"username": "saved", "password": "p"}}}`)
	require.Equal(t, "r.example/team-a#1", m.user("r.example/team-a/app"))
	require.Empty(t, m.user("r.example/team-b/app"))
	require.Equal(t, "s.example/typed#2", m.user("s.example/typed/app"))
	require.Equal(t, "saved", m.user("s.example/saved/app"))
	require.Equal(t, "s.example#3", m.user("s.example/one"))
	require.Equal(t, "s.example#3", m.user("s.example/another"))
}

func TestAHelperHasPodmansLoginForDockerHub(t *testing.T) {
	m := newMachine(t)
	m.write("docker-credential-hub", `#!/bin/sh
read -r address
[ "$address" = docker.io ] || { echo credentials not found in native keychain; exit 1; }
echo '{"Username":"hub","Secret":"s"}'
`)
	m.write(podmanFile, `{"credHelpers": {"docker.io": "hub"}}`)
	require.Equal(t, "hub", m.user("registry-1.docker.io/library/alpine"))
}

func TestWhatDockerIgnoresAfterALogin(t *testing.T) {
	m := newMachine(t)
	m.write("docker-credential-chatty", "#!/bin/sh\n"+`echo '{"Username":"u","Secret":"p"}'; echo an update is out`)
	const withNUL = "dTpwAA==" // u:p and a zero byte
	m.write(dockerFile, `{"credHelpers": {"r.example": "chatty"}, "auths": {"s.example": {"auth": "`+withNUL+`"}}}`)
	for _, host := range []string{"r.example", "s.example"} {
		credential, err := m.ask(host, false)
		assert.NoError(t, err, host)
		assert.Equal(t, auth.Credential{Username: "u", Password: "p"}, credential, host)
	}
}

func TestAHelperThatTalksWithoutEndIsStopped(t *testing.T) {
	m := newMachine(t)
	m.write("docker-credential-endless", "#!/bin/sh\nexec yes\n")
	m.write(dockerFile, `{"credHelpers": {"r.example": "endless"}}`)
	_, err := m.finder.Login(t.Context(), "r.example")
	require.ErrorContains(t, err, "larger than the limit of 4 MiB")
}

func TestEachPlaceYieldsToTheOneBefore(t *testing.T) {
	m := newMachine(t)
	m.write(".dockercfg", `{"https://r.example/v1/": {"auth": "bGVnYWN5OnA=", "email": "a@example.com"}}`)
	require.Equal(t, "legacy", m.user("r.example/app"))
	for _, name := range []string{".config/containers/auth.json", podmanFile, dockerFile} {
		m.write(name, auths("r.example="+name, "podman.example="+name))
		require.Equal(t, name, m.user("r.example/app"))
	}
	m.write(dockerFile, auths("r.example=docker"))
	t.Setenv("REGISTRY_AUTH_FILE", m.write("named.json", auths("r.example=named")))
	require.Equal(t, "named", m.user("r.example/app"))
	require.Empty(t, m.user("podman.example/app"), "the variable stands in for Podman's files")
	t.Setenv("DOCKER_AUTH_CONFIG", auths("r.example=inline"))
	require.Equal(t, "inline", m.user("r.example/app"))
	m.write("notation.json", auths("r.example=notation"))
	require.Equal(t, "notation", m.user("r.example/app"))
}

func TestWhatCannotBeUsedIsPassedOverAndSaid(t *testing.T) {
	m := newMachine(t)
	t.Setenv("DOCKER_AUTH_CONFIG", `{"auths": hunter2`)
	m.write(dockerFile, `{"credsStore": "absent"}`)
	m.write(podmanFile, auths("r.example=podman"))
	require.Equal(t, "podman", m.user("r.example/app"))
	t.Setenv("REGISTRY_AUTH_FILE", filepath.Join(m.home, "typo.json"))
	require.Empty(t, m.user("r.example/app"))
	said := strings.Join(m.passedOver, "\n")
	for _, cause := range []string{"$DOCKER_AUTH_CONFIG", "docker-credential-absent", "typo.json"} {
		require.Contains(t, said, cause)
	}
	require.NotContains(t, said, "hunter2")
}

func TestABrokenLinkIsPassedOverAndSaid(t *testing.T) {
	const reason = "is a symbolic link to gone, which does not exist"
	m := newMachine(t)
	m.write(podmanFile, auths("r.example=podman"))
	require.NoError(t, os.Symlink("gone", filepath.Join(m.home, ".docker")))
	require.Equal(t, "podman", m.user("r.example/app"))
	require.Contains(t, strings.Join(m.passedOver, "\n"), reason)

	_, passedOver := dockerconfig.HostTLS(nil, []string{filepath.Join(m.home, ".docker/certs.d")}, "r.example")
	require.Len(t, passedOver, 1)
	require.ErrorContains(t, passedOver[0], reason)

	_, err := dockerconfig.OpenStore(filepath.Join(m.home, dockerFile))
	require.ErrorContains(t, err, reason, "a login must not be saved in the link's place")
}

func TestADamagedLoginForAPathIsNotReplacedByAWiderOne(t *testing.T) {
	m := newMachine(t)
	m.write(podmanFile, `{"auths": {"r.example/team": {"auth": "!"}, "r.example": {"auth": "YTpi"}}}`)
	_, err := m.ask("r.example/team/app", false)
	require.ErrorIs(t, err, fault.ErrInvalid)
}

func TestLookingAgain(t *testing.T) {
	m := newMachine(t)
	path := m.write(dockerFile, auths("r.example=first"))
	require.Equal(t, "first", m.user("r.example/app"))
	m.write(dockerFile, auths("r.example=changed"))
	require.Equal(t, "changed", m.user("r.example/app"))

	// A change that leaves size and time as they were is found after a refusal.
	before, err := os.Stat(path)
	require.NoError(t, err)
	m.write(dockerFile, auths("r.example=unheard"))
	require.NoError(t, os.Chtimes(path, before.ModTime(), before.ModTime()))
	require.Equal(t, "changed", m.user("r.example/app"))
	require.Equal(t, "unheard", m.userAfterRefusal("r.example/app"))

	m.write(dockerFile, `{"credsStore": "counting"}`)
	require.Equal(t, "r.example#1", m.user("r.example/app"))
	require.Equal(t, "other.example#2", m.user("other.example/app"))
	require.Equal(t, "r.example#3", m.userAfterRefusal("r.example/app"))
	require.Equal(t, "r.example#3", m.user("r.example/app"))
	require.Equal(t, "other.example#2", m.user("other.example/app"))

	require.NoError(t, os.Remove(path))
	require.Empty(t, m.user("r.example/app"))
}

func TestTheLoginsThatSkopeoSaves(t *testing.T) {
	peer.Require(t, "skopeo")
	server := testregistry.Start(testregistry.BasicAuth("ann", "secret"))
	t.Cleanup(server.Close)
	m := newMachine(t)
	require.NoError(t, os.Mkdir(filepath.Join(m.home, "run"), 0o700))
	require.NoError(t, os.Unsetenv("REGISTRY_AUTH_FILE"))
	peer.Run(t, m.home, "skopeo", "login", "--tls-verify=false", "-u", "ann", "-p", "secret", server.Host+"/team-a")
	require.Equal(t, "ann", m.user(server.Host+"/team-a/app"))
	require.Empty(t, m.user(server.Host+"/team-b/app"))
}
