// Package cluster tests the chart, deploy/ and the built programs under a real etcd, kube-apiserver and
// kube-controller-manager, with Helm, kubectl, Flux's apply library, Gatekeeper and containerd. Run it with
// "make test-cluster", as root on Linux. The modules beneath this folder pin those programs.
//
// There is no kubelet, scheduler, kube-proxy or cert-manager. The tests play their parts for Signet's own pods,
// and no other pod ever runs. Everything happens in namespaces of its own, whose only network is loopback.
package cluster
