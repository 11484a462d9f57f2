package cluster

import (
	"fmt"
	"io"
	"net"
	"path/filepath"
	"slices"
	"strconv"

	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// syncServices listens on the address of each Service that selects pods, and gives it its name.
func (k *kubelet) syncServices() error {
	listed, err := fetch[core.ServiceList](k.api, "/api/v1/services?resourceVersion=0")
	if err != nil {
		return err
	}
	hosts := []byte("127.0.0.1 localhost\n")
	var current []string
	changed := false
	for _, service := range listed.Items {
		if len(service.Spec.Selector) == 0 {
			continue
		}
		hosts = fmt.Appendf(hosts, "%s %s.%s.svc\n", service.Spec.ClusterIP, service.Name, service.Namespace)
		address := net.JoinHostPort(service.Spec.ClusterIP, strconv.Itoa(int(service.Spec.Ports[0].Port)))
		current = append(current, address)
		if k.services[address] == nil {
			k.services[address] = must(net.Listen("tcp", address))
			go k.serve(k.services[address], service)
			changed = true
		}
	}
	for address, listener := range k.services {
		if !slices.Contains(current, address) {
			_ = listener.Close()
			delete(k.services, address)
		}
	}
	if changed {
		writeFile(filepath.Join(scratch, "hosts"), hosts)
	}
	return nil
}

// serve passes each connection to the next ready pod. As with kube-proxy, it stays there whatever becomes of the pod.
func (k *kubelet) serve(listener net.Listener, service core.Service) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer func() { _ = client.Close() }()
			server, err := k.dial(service)
			if err != nil {
				return
			}
			defer func() { _ = server.Close() }()
			go func() {
				_, _ = io.Copy(server, client)
				_ = server.Close()
			}()
			_, _ = io.Copy(client, server)
		}()
	}
}

func (k *kubelet) dial(service core.Service) (net.Conn, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	selector := labels.SelectorFromSet(service.Spec.Selector)
	for range k.ready {
		k.turn++
		pod := k.ready[k.turn%len(k.ready)]
		if pod.Namespace == service.Namespace && selector.Matches(labels.Set(pod.Labels)) {
			return net.Dial("tcp", pod.address(service.Spec.Ports[0].TargetPort))
		}
	}
	return nil, fmt.Errorf("%s has no ready pod", service.Name)
}
