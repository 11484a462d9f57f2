package cluster

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
)

// prober checks no certificate, like the kubelet's.
var prober = &http.Client{
	Timeout:   10 * time.Second,
	Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true},
}

// ownPod is a pod of Signet's image, with one container.
type ownPod struct {
	core.Pod
	ip  string
	dir string

	token   string
	mounted map[string]map[string]string
	// refreshed is when the volumes and the readiness were last looked at.
	refreshed time.Time

	process  *os.Process
	exited   chan struct{}
	stopping bool
	ready    bool
	// failures counts the readiness probes since the last good one.
	failures int32
}

func newOwnPod(pod core.Pod, ip string) *ownPod {
	return &ownPod{
		Pod:     pod,
		ip:      ip,
		dir:     filepath.Join(scratch, "pods", string(pod.UID)),
		mounted: map[string]map[string]string{},
	}
}

func (p *ownPod) container() core.Container { return p.Spec.Containers[0] }

func (p *ownPod) path(subresource string) string {
	return corePath(p.Namespace, "pods/"+p.Name+subresource)
}

// address is that of a port, by its number or name.
func (p *ownPod) address(port intstr.IntOrString) string {
	for _, declared := range p.container().Ports {
		if declared.Name == port.String() {
			return net.JoinHostPort(p.ip, strconv.Itoa(int(declared.ContainerPort)))
		}
	}
	return net.JoinHostPort(p.ip, port.String())
}

// sync takes the pod one step towards what the API server has stored.
func (p *ownPod) sync(a api, stored core.Pod, down bool) error {
	select {
	case <-p.exited:
		p.kill()
	default:
	}
	if down {
		p.kill()
	}
	switch {
	case stored.DeletionTimestamp != nil:
		return p.stop(a, stored.DeletionTimestamp.Time)
	case stored.Spec.NodeName == "":
		binding := object{"metadata": object{"name": p.Name}, "target": object{"name": nodeName}}
		return a.send(http.MethodPost, p.path("/binding"), binding)
	case down:
		return nil
	case time.Since(p.refreshed) < time.Second:
		return nil
	}
	p.refreshed = time.Now()
	// A running container keeps the files that it has.
	if err := p.mountVolumes(a); err != nil && p.process == nil {
		return err
	}
	if p.process == nil {
		p.start()
	}
	p.failures++
	if p.probe(p.container().ReadinessProbe) {
		p.failures = 0
		p.ready = true
	} else if p.failures >= p.container().ReadinessProbe.FailureThreshold {
		p.ready = false
	}
	return nil
}

func (p *ownPod) start() {
	log := must(os.OpenFile(logOf(p.Name), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o644))
	defer log.Close()
	cmd := p.exec(p.commandLine()...)
	cmd.Stdout = log
	cmd.Stderr = log
	must(0, cmd.Start())
	exited := make(chan struct{})
	p.process = cmd.Process
	p.exited = exited
	go func() {
		_ = cmd.Wait() // the log says why
		close(exited)
	}()
}

// stop sends SIGTERM, and removes the pod once the process has ended or the grace period has.
func (p *ownPod) stop(a api, deadline time.Time) error {
	p.ready = false
	if p.process == nil || time.Now().After(deadline) {
		p.kill()
		return a.send(http.MethodDelete, p.path("?gracePeriodSeconds=0"), nil)
	}
	if p.stopping {
		return nil
	}
	p.stopping = true
	return p.process.Signal(syscall.SIGTERM)
}

func (p *ownPod) kill() {
	if p.process != nil {
		_ = p.process.Kill() // it may have ended
		<-p.exited
	}
	p.process = nil
	p.exited = nil
	p.ready = false
}

func (p *ownPod) probe(probe *core.Probe) bool {
	if probe == nil {
		return true
	}
	_, err := p.ask(probe.HTTPGet.Port, probe.HTTPGet.Path)
	return err == nil
}

func (p *ownPod) ask(port intstr.IntOrString, path string) (string, error) {
	response, err := prober.Get("https://" + p.address(port) + path)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s: %s", path, response.Status, body)
	}
	return string(body), err
}

func (p *ownPod) metrics() (string, error) { return p.ask(intstr.FromString("https"), "/metrics") }

// report writes the pod's status if its readiness has changed.
func (p *ownPod) report(a api, stored core.Pod) error {
	reported := false
	for _, condition := range stored.Status.Conditions {
		reported = reported || condition.Type == core.PodReady && condition.Status == core.ConditionTrue
	}
	if reported == p.ready {
		return nil
	}
	status := core.ConditionFalse
	if p.ready {
		status = core.ConditionTrue
	}
	now := time.Now().UTC().Format(time.RFC3339)
	return a.send(http.MethodPatch, p.path("/status"), object{"status": object{
		"phase":      core.PodRunning,
		"podIP":      p.ip,
		"conditions": []object{{"type": core.PodReady, "status": status, "lastTransitionTime": now}},
	}})
}
