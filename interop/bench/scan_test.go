package bench

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/kubetest"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

const (
	clusterPods      = 150_000
	clusterImages    = 2000
	podsPerNamespace = 150
)

// Target: 150,000 pods take under 200 MiB, and each digest is verified once. Every pod has an init
// container, an application and a sidecar. Pods without an owner are the worst case, as each is a workload.
// With pull secrets, each namespace has a copy of one login.
func BenchmarkScan(b *testing.B) {
	program := peer.Build(b, "signet-admission")
	w := newBench(b).withRegistry(testregistry.Delay(addedDelay))
	images := w.newImages(clusterImages)
	w.run(w.signet, "sign", "-f", w.write("list.txt", []byte(strings.Join(images, "\n"))))
	for _, shape := range []struct {
		name     string
		replicas int
		secrets  string
	}{
		{name: "deployments", replicas: 5},
		{name: "pull-secrets", replicas: 5, secrets: `{"name":"login"}`},
		{name: "ownerless"},
	} {
		b.Run(shape.name, func(b *testing.B) {
			cluster := &podList{images: images, replicas: shape.replicas, secrets: shape.secrets}
			api := kubetest.Start(b)
			api.Intercept(cluster.serve)
			scan := *w
			scan.B = b
			scan.environment = []string{"SIGNET_SCAN_SOCKET="}
			report := filepath.Join(b.TempDir(), "report.json")
			arguments := []string{"sh", "-c", `exec "$@" >"$0"`, report, program, "scan", "--output=json"}
			for b.Loop() {
				before := w.registry.Traffic().Requests
				seconds, mebibytes := scan.measure(append(arguments, api.Flags()...)...)
				requests := w.registry.Traffic().Requests - before
				b.ReportMetric(seconds, "scan-s")
				b.ReportMetric(mebibytes, "peak-MiB")
				b.ReportMetric(float64(requests), "registry-requests")
				b.ReportMetric(float64(requests)/clusterImages, "requests/digest")

				printed, err := os.ReadFile(report)
				require.NoError(b, err)
				summary := string(printed[bytes.LastIndex(printed, []byte(`"summary"`)):])
				require.Contains(b, summary, fmt.Sprintf(`"images":{"verified":%d,`, clusterImages))
				require.Contains(b, summary, fmt.Sprintf(`"containers":{"verified":%d,`, 3*clusterPods))
			}
		})
	}
}

// podList makes up each page of pods when it is asked for.
type podList struct {
	images []string
	// replicas is the size of each Deployment, or 0 for pods without an owner.
	replicas int
	// secrets are the entries of each pod's imagePullSecrets.
	secrets string
}

func (l *podList) serve(w http.ResponseWriter, req *http.Request) bool {
	if strings.HasSuffix(req.URL.Path, "/secrets/login") {
		host, _, _ := strings.Cut(l.images[0], "/")
		login := fmt.Appendf(nil, `{%q:{"username":"robot","password":"secret"}}`, host)
		const secret = `{"type":"kubernetes.io/dockercfg","data":{".dockercfg":%q}}`
		fmt.Fprintf(w, secret, base64.StdEncoding.EncodeToString(login))
		return true
	}
	if req.URL.Path != "/api/v1/pods" {
		return false
	}
	start, _ := strconv.Atoi(req.URL.Query().Get("continue"))
	limit, _ := strconv.Atoi(req.URL.Query().Get("limit"))
	end := clusterPods
	next := ""
	if limit > 0 && start+limit < clusterPods {
		end = start + limit
		next = strconv.Itoa(end)
	}
	out := bufio.NewWriterSize(w, 64<<10)
	fmt.Fprintf(out, `{"kind":"PodList","apiVersion":"v1","metadata":{"continue":%q},"items":[`, next)
	for i := start; i < end; i++ {
		if i > start {
			fmt.Fprint(out, ",")
		}
		fmt.Fprint(out, l.pod(i))
	}
	fmt.Fprint(out, "]}")
	_ = out.Flush() // a scan that has left fails the benchmark
	return true
}

func (l *podList) pod(i int) string {
	workload := i / max(l.replicas, 1)
	name := fmt.Sprintf("service-%06d-7c9f8d6b54", workload)
	owner := ""
	if l.replicas > 0 {
		owner = fmt.Sprintf(ownerJSON, name, workload)
	}
	var specs, statuses [3]string
	containers := [3]string{"setup", "app", "proxy"}
	images := [3]string{l.images[1], l.images[workload%len(l.images)], l.images[0]}
	for c, container := range containers {
		tagged := strings.Replace(images[c], "@", ":v1@", 1)
		specs[c] = fmt.Sprintf(containerJSON, container, tagged)
		statuses[c] = fmt.Sprintf(statusJSON, container, tagged, images[c], 3*i+c)
	}
	return fmt.Sprintf(podJSON, name, i, i/podsPerNamespace, owner,
		specs[0], specs[1], specs[2], statuses[0], statuses[1], statuses[2],
		strings.Repeat(conditionJSON+",", 4)+conditionJSON, strings.Repeat(fieldsJSON+",", 2)+fieldsJSON,
		l.secrets)
}

// These make a pod of about 8 KB.
const (
	podJSON = `{"metadata":{"name":"%[1]s-%06[2]d","generateName":"%[1]s-","namespace":"team-%04[3]d",` +
		`"uid":"6f1c2d3e-4a5b-4c6d-8e7f-%012[2]d","resourceVersion":"%[2]d",` +
		`"creationTimestamp":"2026-01-01T00:00:00Z","labels":{"app.kubernetes.io/name":"%[1]s",` +
		`"app.kubernetes.io/version":"1.2.3","pod-template-hash":"7c9f8d6b54"},` +
		`"annotations":{"prometheus.io/scrape":"true","prometheus.io/port":"9090"},` +
		`"ownerReferences":[%[4]s],"managedFields":[%[12]s]},` +
		`"spec":{"initContainers":[%[5]s],"containers":[%[6]s,%[7]s],"serviceAccountName":"default",` +
		`"imagePullSecrets":[%[13]s],` +
		`"nodeName":"ip-10-0-1-23.internal","restartPolicy":"Always","dnsPolicy":"ClusterFirst",` +
		`"volumes":[{"name":"kube-api-access","projected":{"sources":[{"serviceAccountToken":` +
		`{"expirationSeconds":3607,"path":"token"}},{"configMap":{"name":"kube-root-ca.crt"}}],"defaultMode":420}}],` +
		`"tolerations":[{"key":"node.kubernetes.io/not-ready","operator":"Exists","effect":"NoExecute"}]},` +
		`"status":{"phase":"Running","conditions":[%[11]s],"hostIP":"10.0.1.23","podIP":"10.1.2.3",` +
		`"initContainerStatuses":[%[8]s],"containerStatuses":[%[9]s,%[10]s],"qosClass":"Burstable"}}`
	ownerJSON = `{"apiVersion":"apps/v1","kind":"ReplicaSet","name":%q,"uid":"0a1b2c3d-4e5f-4a6b-8c7d-%012d",` +
		`"controller":true,"blockOwnerDeletion":true}`
	mountJSON = `{"name":"kube-api-access","readOnly":true,` +
		`"mountPath":"/var/run/secrets/kubernetes.io/serviceaccount"}`
	containerJSON = `{"name":%q,"image":%q,"args":["--listen=:8080","--log-format=json"],` +
		`"ports":[{"name":"http","containerPort":8080,"protocol":"TCP"}],"env":[{"name":"MODE","value":"production"},` +
		`{"name":"POD_NAME","valueFrom":{"fieldRef":{"apiVersion":"v1","fieldPath":"metadata.name"}}}],` +
		`"resources":{"limits":{"memory":"512Mi"},"requests":{"cpu":"100m","memory":"128Mi"}},` +
		`"volumeMounts":[` + mountJSON + `],"terminationMessagePath":"/dev/termination-log",` +
		`"imagePullPolicy":"IfNotPresent","securityContext":{"allowPrivilegeEscalation":false}}`
	statusJSON = `{"name":%q,"state":{"running":{"startedAt":"2026-01-01T00:00:05Z"}},"lastState":{},"ready":true,` +
		`"restartCount":0,"image":%q,"imageID":%q,"containerID":"containerd://%064x","started":true,` +
		`"volumeMounts":[` + mountJSON + `]}`
	conditionJSON = `{"type":"Ready","status":"True","lastProbeTime":null,"lastTransitionTime":"2026-01-01T00:00:05Z"}`
	fieldsJSON    = `{"manager":"kube-controller-manager","operation":"Update","apiVersion":"v1",` +
		`"time":"2026-01-01T00:00:00Z","fieldsType":"FieldsV1","fieldsV1":{"f:metadata":{"f:generateName":{},` +
		`"f:labels":{".":{},"f:app.kubernetes.io/name":{},"f:pod-template-hash":{}},"f:ownerReferences":{".":{}}},` +
		`"f:spec":{"f:containers":{"k:{\"name\":\"app\"}":{".":{},"f:args":{},"f:env":{".":{},` +
		`"k:{\"name\":\"MODE\"}":{".":{},"f:name":{},"f:value":{}}},"f:image":{},"f:imagePullPolicy":{},"f:name":{},` +
		`"f:ports":{".":{},"k:{\"containerPort\":8080,\"protocol\":\"TCP\"}":{".":{},"f:containerPort":{},` +
		`"f:name":{},"f:protocol":{}}},"f:resources":{".":{},"f:limits":{".":{},"f:memory":{}},` +
		`"f:requests":{".":{},"f:cpu":{},"f:memory":{}}},"f:terminationMessagePath":{}}},"f:dnsPolicy":{},` +
		`"f:enableServiceLinks":{},"f:restartPolicy":{},"f:schedulerName":{},"f:securityContext":{}}}}`
)
