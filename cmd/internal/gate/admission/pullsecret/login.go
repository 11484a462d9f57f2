package pullsecret

import (
	"cmp"
	"encoding/base64"
	"errors"
	"maps"
	"net"
	"path"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

var (
	// Those who call the webhook are not told which other secrets exist.
	errNoPullSecret = errors.New("it does not exist, or is not a pull secret")
	errMalformed    = errors.New("it is not a valid Docker configuration")
)

// Login is one entry of a pull secret.
type Login struct {
	// Secret names the secret that it came from.
	Secret             string
	Username, Password string

	host, path string
}

type secret struct {
	Type string `json:"type"`
	Data struct {
		Current []byte `json:".dockerconfigjson"`
		Legacy  []byte `json:".dockercfg"`
	} `json:"data"`
}

type entry struct {
	Username string `json:"username"`
	Password string `json:"password"`
	Auth     string `json:"auth"`
}

func (s secret) logins(name string) ([]Login, error) {
	var config struct {
		Auths map[string]entry `json:"auths"`
	}
	var err error
	// The kubelet reads these with encoding/json.
	lenient := json.JoinOptions(json.MatchCaseInsensitiveNames(true), jsontext.AllowDuplicateNames(true))
	switch s.Type {
	case "kubernetes.io/dockerconfigjson":
		err = json.Unmarshal(s.Data.Current, &config, lenient)
	case "kubernetes.io/dockercfg":
		err = json.Unmarshal(s.Data.Legacy, &config.Auths, lenient)
	default:
		return nil, errNoPullSecret
	}
	if err != nil {
		return nil, errMalformed
	}
	var logins []Login
	for _, address := range slices.Sorted(maps.Keys(config.Auths)) {
		login := Login{Secret: name}
		login.host, login.path = splitAddress(address)
		login.Username, login.Password, err = config.Auths[address].pair()
		if err != nil {
			return nil, err
		}
		if login.Username != "" || login.Password != "" {
			logins = append(logins, login)
		}
	}
	return logins, nil
}

func (e entry) pair() (username, password string, err error) {
	if e.Auth == "" {
		return e.Username, e.Password, nil
	}
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(e.Auth, "=\r\n"))
	username, password, found := strings.Cut(string(decoded), ":")
	if err != nil || !found {
		return "", "", errMalformed
	}
	return username, password, nil
}

// splitAddress drops what the kubelet ignores: the scheme, and a leading /v1/ or /v2/.
func splitAddress(address string) (host, prefix string) {
	address = strings.TrimPrefix(strings.TrimPrefix(address, "https://"), "http://")
	host, prefix, _ = strings.Cut(address, "/")
	if strings.HasPrefix(prefix, "v1/") || strings.HasPrefix(prefix, "v2/") {
		prefix = prefix[len("v1/"):]
	}
	host = strings.ToLower(host)
	if host == "index.docker.io" || host == "registry-1.docker.io" {
		host = "docker.io"
	}
	return host, prefix
}

// Names reports whether the entry spells out this registry, with no wildcard.
func (l Login) Names(registry string) bool { return l.host == registry }

// Covers reports whether an address, as written in a pull secret or by a credential provider, matches a repository.
func Covers(address, registry, repository string) bool {
	var login Login
	login.host, login.path = splitAddress(address)
	return login.covers(registry, repository)
}

// covers follows the kubelet: the port is the same, each label of the host
// matches its pattern, and the path is a prefix.
func (l Login) covers(registry, repository string) bool {
	if !strings.HasPrefix(repository, l.path) {
		return false
	}
	if l.Names(registry) {
		return true
	}
	patterns, wantPort := splitHost(l.host)
	labels, port := splitHost(registry)
	return port == wantPort && slices.EqualFunc(patterns, labels, matchesLabel)
}

func matchesLabel(pattern, label string) bool {
	matched, _ := path.Match(pattern, label) // a malformed pattern matches nothing
	return matched
}

func splitHost(hostport string) (labels []string, port string) {
	host, port, err := net.SplitHostPort(hostport)
	if err != nil {
		// The brackets of an IPv6 address would read as a pattern.
		host = strings.Trim(hostport, "[]")
	}
	return strings.Split(host, "."), port
}

// Keyring holds the logins of one pod.
type Keyring struct {
	logins []Login
	// Problems say which secrets could not be read, and why.
	Problems []string
	// Incomplete is set if a secret or the service account does not exist, as before it is first applied.
	Incomplete bool
	// Unanswered is set if the Kubernetes API gave no usable answer about one, so a retry may find more logins.
	Unanswered bool
}

// For lists the logins for a repository, the most specific first.
func (k Keyring) For(registry, repository string) []Login {
	var found []Login
	for _, login := range k.logins {
		if login.covers(registry, repository) {
			found = append(found, login)
		}
	}
	slices.SortStableFunc(found, func(a, b Login) int {
		return cmp.Or(cmp.Compare(b.host, a.host), cmp.Compare(b.path, a.path))
	})
	return found
}
