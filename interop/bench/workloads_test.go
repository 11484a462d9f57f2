package bench

import (
	"fmt"
	"strings"
	"testing"
)

const deployment = `apiVersion: apps/v1
kind: Deployment
metadata:
  name: app-%[1]d
  namespace: team
  labels:
    app.kubernetes.io/name: app-%[1]d
    app.kubernetes.io/part-of: shop
spec:
  replicas: 2
  selector:
    matchLabels:
      app: app-%[1]d
  template:
    metadata:
      labels:
        app: app-%[1]d
    spec:
      serviceAccountName: app
      containers:
      - name: app
        image: localhost:1/team/app-%[1]d:1.0
        args: ["--port=8080", "--log=info"]
        ports:
        - containerPort: 8080
          name: http
        env:
        - name: MODE
          value: production
        - name: DATABASE
          value: db.team.svc:5432
        resources:
          requests:
            cpu: 100m
            memory: 128Mi
          limits:
            cpu: 500m
            memory: 256Mi
        readinessProbe:
          httpGet:
            path: /ready
            port: 8080
        securityContext:
          runAsNonRoot: true
`

func repeated(count int, format string) string {
	var out strings.Builder
	for i := range count {
		fmt.Fprintf(&out, format, i)
	}
	return out.String()
}

// BenchmarkWorkloads reads large files with the built program, under a policy that skips every
// image. It fails if a file that is verified or refused takes 250 MiB.
func BenchmarkWorkloads(b *testing.B) {
	const skipAll = `{"version":"1.0","trustPolicies":[{"name":"all","registryScopes":["*"],` +
		`"signatureVerification":{"level":"skip"}}]}`
	const nearlyFull = 249_000
	item := "- " + strings.ReplaceAll(strings.TrimSpace(deployment), "\n", "\n  ") + "\n"
	aliasBomb := "z: [&a [x, x, x, x, x, x, x, x, x, x], &b [" + strings.Repeat("*a, ", 400) + "], " +
		strings.Repeat("*b, ", 300) + "]\n"
	anchored := "a: &p {" + repeated(nearlyFull, "k%d,") + "}\n"
	commented := strings.Replace(anchored, ",", ", #b\n", 100_000)
	base := newBench(b)
	policy := base.write("skip.json", []byte(skipAll))
	for _, input := range []struct {
		name, content string
		exit          int
	}{
		{name: "1000-Deployments", content: repeated(1000, "---\n"+deployment)},
		{name: "10000-Deployments", content: repeated(10_000, "---\n"+deployment)},
		{name: "10000-in-a-List", content: "apiVersion: v1\nitems:\n" + repeated(10_000, item) + "kind: List\n"},
		{name: "too-many-entries", content: "a: [" + strings.Repeat("a,", 10_000_000) + "]", exit: 2},
		{name: "too-many-comments", content: repeated(nearlyFull, "#a\nk%d: v #b\n"), exit: 2},
		{name: "too-many-aliases", content: "a: {" + repeated(nearlyFull, "k%d,") + "}\n" + aliasBomb, exit: 2},
		{name: "all-at-once", content: commented + "---\n" + anchored + aliasBomb, exit: 2},
		{name: "too-much-JSON", content: "[" + repeated(600_000, `{"%040d":1},`) + "1]", exit: 2},
	} {
		path := base.write("input.yaml", []byte(input.content))
		b.Run(input.name, func(b *testing.B) {
			w := *base
			w.B = b
			b.SetBytes(int64(len(input.content)))
			var peak float64
			for b.Loop() {
				_, mebibytes := w.measureExit(input.exit, w.signet, "verify", "--policy", policy, "-f", path)
				peak = max(peak, mebibytes)
			}
			b.ReportMetric(peak, "peak-MiB")
			if peak >= 250 {
				b.Errorf("the peak is %.0f MiB", peak)
			}
		})
	}
}
