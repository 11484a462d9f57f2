package released

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"syscall"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/pki"
)

const (
	admissionReview = `{"apiVersion": "admission.k8s.io/v1", "kind": "AdmissionReview", "request": {
	"uid": "1", "operation": "CREATE", "kind": {"group": "", "kind": "Pod"}, "subResource": %q,
	"namespace": "web", "name": "app", "userInfo": {"username": "ann"},
	"object": {"spec": {"containers": [{"name": "app", "image": %q}]}}}}`

	providerRequest = `{"apiVersion": "externaldata.gatekeeper.sh/%s", "kind": "ProviderRequest",
	"request": {"keys": ["$R/app:1", "$R/app:unsigned"]}}`
)

var (
	listening    = regexp.MustCompile(`"msg":"listening","address":"([^"]+)"`)
	metricType   = regexp.MustCompile(`(?m)^# TYPE (signet_\w+) (\w+)$`)
	metricLabels = regexp.MustCompile(`(?m)^(signet_\w+?)(?:_bucket|_sum|_count)?\{(.*)\}`)
)

// crowdedReview is of a pod with one image more than the limit.
func crowdedReview() string {
	var containers strings.Builder
	for i := range 256 {
		fmt.Fprintf(&containers, `{"name": "c%d", "image": "$R/app:%d"}, `, i, i)
	}
	review := fmt.Sprintf(admissionReview, "", "$R/app:last")
	return strings.Replace(review, `"containers": [`, `"containers": [`+containers.String(), 1)
}

// probeAdmission records the routes of signet-admission, their replies, its metrics and its log of decisions.
func probeAdmission(w *world) {
	w.facts.add("signet-admission --version", w.run("signet-admission --version").exit())
	w.facts.add("signet-admission with no certificate", w.run("signet-admission").exit())

	audited := w.registry.PushImage("audited", "1")
	signed := w.registry.PushImage("app", "2")
	w.succeed("signet sign --key ci.pem $R/audited:1 $R/app:2")
	unsigned := "$R/app@" + w.registry.PushImage("app", "3").Digest.String()
	review := func(image string) string { return fmt.Sprintf(admissionReview, "", image) }

	server := w.startAdmission("enforce")
	server.ask("GET /healthz", "", "")
	server.ask("GET /readyz", "", "")
	server.ask("POST /mutate", "for a tag", review("$R/app:1"))
	server.ask("POST /mutate", "for an absent image", review("$R/app:absent"))
	server.ask("POST /mutate", "for too many images", crowdedReview())
	server.ask("POST /validate", "for a signed image", review("$R/app@"+signed.Digest.String()))
	server.ask("POST /validate", "for an audited image", review("$R/audited@"+audited.Digest.String()))
	server.ask("POST /validate", "for a skipped image", review("$R/skipped:1"))
	server.ask("POST /validate", "for an unsigned image", review(unsigned))
	server.ask("POST /validate", "without a login", review("$PRIVATE/app@"+signed.Digest.String()))
	server.ask("POST /validate", "for a subresource", fmt.Sprintf(admissionReview, "ephemeralcontainers", unsigned))
	server.ask("POST /validate", "for no review", "{}")
	server.ask("POST /gatekeeper", "for v1beta1", fmt.Sprintf(providerRequest, "v1beta1"))
	server.ask("POST /gatekeeper", "for v1alpha1", fmt.Sprintf(providerRequest, "v1alpha1"))
	server.ask("POST /gatekeeper", "for no request", "{}")
	server.addMetrics()
	server.stop()

	server = w.startAdmission("audit")
	server.ask("POST /validate", "for an unsigned image in audit mode", review(unsigned))
	server.addMetrics()
	server.stop()
}

type admissionServer struct {
	*world
	address string
	client  *http.Client
	// stop ends the server as the kubelet does, and records its exit code and its log.
	stop func()
}

func (w *world) startAdmission(mode string) admissionServer {
	leaf := w.signer.Root().Leaf("server", pki.Edit(func(cert *x509.Certificate) {
		cert.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)}
		cert.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
	}))
	w.writeBytes("tls.crt", pki.PEM(leaf.Cert))
	w.writeBytes("tls.key", leaf.KeyPEM())
	cmd := w.command("signet-admission --listen 127.0.0.1:0 --tls-cert tls.crt --tls-key tls.key --mode " + mode)
	stderr, err := cmd.StderrPipe()
	require.NoError(w, err)
	require.NoError(w, cmd.Start())

	log := bufio.NewReader(stderr)
	var beginning string
	for !listening.MatchString(beginning) {
		line, err := log.ReadString('\n')
		beginning += line
		require.NoError(w, err, "the server did not start:\n%s", beginning)
	}
	rest := make(chan []byte, 1)
	go func() {
		data, _ := io.ReadAll(log) // a log that is cut short loses facts
		rest <- data
	}()

	roots := x509.NewCertPool()
	roots.AddCert(w.signer.Root().Cert)
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}
	return admissionServer{
		world:   w,
		address: listening.FindStringSubmatch(beginning)[1],
		client:  &http.Client{Transport: transport},
		stop: func() {
			require.NoError(w, cmd.Process.Signal(syscall.SIGTERM))
			for line := range strings.Lines(string(<-rest)) {
				if strings.Contains(line, `"msg":"decision"`) {
					w.addJSON("decision log", line)
				}
			}
			_ = cmd.Wait() // the exit code says it all
			w.facts.add("signet-admission after SIGTERM", outcome{code: cmd.ProcessState.ExitCode()}.exit())
		},
	}
}

// ask records the status of a request to "METHOD PATH", and the members of a reply in JSON.
func (s admissionServer) ask(route, situation, body string) string {
	method, path, _ := strings.Cut(route, " ")
	url := "https://" + s.address + path + "?timeout=30s"
	request, err := http.NewRequestWithContext(s.Context(), method, url, strings.NewReader(s.expand(body)))
	require.NoError(s, err)
	response, err := s.client.Do(request)
	require.NoError(s, err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	require.NoError(s, err)

	subject := strings.TrimSpace(route + " " + situation)
	s.facts.add(subject, fmt.Sprintf("status %d", response.StatusCode))
	if response.Header.Get("Content-Type") == "application/json" {
		s.addJSON(route, string(reply))
	}
	return string(reply)
}

func (s admissionServer) addMetrics() {
	page := s.ask("GET /metrics", "", "")
	for _, match := range metricType.FindAllStringSubmatch(page, -1) {
		s.facts.add("metric "+match[1], match[2])
	}
	for _, match := range metricLabels.FindAllStringSubmatch(page, -1) {
		s.facts.add("metric "+match[1], strings.Split(match[2], ",")...)
	}
}
