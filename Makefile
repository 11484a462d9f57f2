PREFIX ?= /usr/local
# A tag such as v1.2.3 gives the version. Before the first tag it is the commit; outside git, nothing.
VERSION ?= $(shell git describe --tags --match 'v[0-9]*' --always --dirty 2>/dev/null | sed -e 's/^v//;t' -e 's/^/0.1.0-dev.g/')
CLOUD_LDFLAGS = -s -w -X main.version=$(VERSION)
LDFLAGS = -s -w -X github.com/signet-oci/signet/internal/base/version.stamped=$(VERSION)
EXE = $(shell go env GOEXE)
TRIMPATH = -trimpath
FUZZTIME ?= 1m
LINT_VERSION = v2.15.0
LINT = $(CURDIR)/.tools/$(LINT_VERSION)/golangci-lint
REGISTRIES = .tools/registries/distribution$(EXE) .tools/registries/zot$(EXE)
KUBERNETES = $(addprefix .tools/cluster/,kube-apiserver kube-controller-manager kubectl)
CONTAINERD = .tools/cluster/containerd .tools/cluster/ctr
# One module pins Kubernetes, Helm and Flux, so that the libraries they share are compiled once.
# Gatekeeper and containerd need older versions of those.
CLUSTER = interop/cluster/programs
# Without optimisation and debugging data, and with fewer collections, the large peers compile much sooner.
BUILD_PEER = cd $(<D) && CGO_ENABLED=0 GOGC=400 go build -gcflags='all=-N -l -dwarf=false -c=1' -o '$(CURDIR)/$@'
KUBERNETES_VERSION = $(addprefix -X k8s.io/component-base/version.,gitVersion=v1.37.2 gitMajor=1 gitMinor=37)

.PHONY: peer-tools cluster-tools lint-tool test-cluster
.PHONY: registries local-kms sigstore-servers build install install-plugin demo test test-race test-peers test-released baselines fuzz lint bench dist clean

build:
	go build $(TRIMPATH) -ldflags '$(LDFLAGS)' -o bin/ ./cmd/...
	cd cloud && go build $(TRIMPATH) -ldflags '$(CLOUD_LDFLAGS)' -o ../bin/ ./signet-cloud

install: build
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 bin/* '$(DESTDIR)$(PREFIX)/bin'
	install -d '$(DESTDIR)$(PREFIX)/share/man/man1'
	install -m 644 docs/man/*.1 '$(DESTDIR)$(PREFIX)/share/man/man1'

# The folder is the one in which notation looks for plugins.
install-plugin: build
	@case "$$(uname)" in Darwin) home="$$HOME/Library/Application Support";; *) home="$${XDG_CONFIG_HOME:-$$HOME/.config}";; esac; \
	folder="$${NOTATION_LIBEXEC:-$${NOTATION_CONFIG:-$$home/notation}}/plugins/signet"; \
	install -d "$$folder" && install -m 755 bin/notation-signet$(EXE) "$$folder" && echo "installed $$folder/notation-signet$(EXE)"

demo: build
	@go run ./tools/demo bin/signet$(EXE)

test:
	go test ./...
	cd cloud && go test ./...

test-race:
	go test -race ./...
	cd cloud && go test -race ./...

# The cache cannot see into the programs that these tests build.
test-peers: peer-tools
	cd interop && go test -count=1 -timeout 30m $$(go list ./... | grep -v '/cluster$$')

# Needs Linux, root and etcd. With CI=true, the lack of one is a failure.
test-cluster: cluster-tools
	cd interop && CI=true go test -count=1 -timeout 30m ./cluster

# The real programs of the peer tests. Each is built once, in a few minutes.
peer-tools: registries local-kms sigstore-servers .tools/kustomize/kustomize$(EXE) .tools/cluster/helm

registries: $(REGISTRIES)

.tools/registries/%$(EXE): interop/registries/%/go.mod
	$(BUILD_PEER) -ldflags '-s -w' tool

sigstore-servers: .tools/sigstore/fulcio$(EXE) .tools/sigstore/rekor$(EXE)

.tools/sigstore/%$(EXE): interop/sigstore/%/go.mod
	$(BUILD_PEER) -ldflags '-s -w' tool

.tools/kustomize/kustomize$(EXE): interop/workload/kustomize/go.mod
	cd $(<D) && go build -o '$(CURDIR)/$@' tool

local-kms: .tools/kms/local-kms$(EXE)

.tools/kms/local-kms$(EXE): interop/kms/local-kms/go.mod
	cd $(<D) && go build -o '$(CURDIR)/$@' tool

# The real programs of the cluster tests. They are built once, in about ten minutes.
cluster-tools: $(KUBERNETES) $(CONTAINERD) $(addprefix .tools/cluster/,helm flux gatekeeper gatekeeper-crds)

$(KUBERNETES): $(CLUSTER)/go.mod
	$(BUILD_PEER) -ldflags '-s -w $(KUBERNETES_VERSION)' k8s.io/kubernetes/cmd/$(@F)

$(CONTAINERD): interop/cluster/containerd/go.mod
	$(BUILD_PEER) -ldflags '-s -w' -tags no_cri,no_btrfs,no_devmapper,no_zfs github.com/containerd/containerd/v2/cmd/$(@F)

.tools/cluster/helm: $(CLUSTER)/go.mod
	$(BUILD_PEER) -ldflags '-s -w' helm.sh/helm/v4/cmd/helm

.tools/cluster/flux: $(CLUSTER)/go.mod $(CLUSTER)/flux/main.go
	$(BUILD_PEER) -ldflags '-s -w' ./flux

.tools/cluster/gatekeeper: interop/cluster/gatekeeper/go.mod
	$(BUILD_PEER) -ldflags '-s -w' tool

.tools/cluster/gatekeeper-crds: interop/cluster/gatekeeper/go.mod | .tools/cluster/gatekeeper
	rm -rf $@ && mkdir -p $@
	cp "$$(go -C $(<D) list -m -f '{{.Dir}}' github.com/open-policy-agent/gatekeeper/v3)"/charts/gatekeeper/crds/* $@

# The part of test-peers that fails when something in testdata/released is lost.
test-released:
	cd interop && go test -count=1 ./released

# Run this at a release, and only then. It refuses a checkout that breaks the last one.
baselines: test-released
	cd interop && go test -count=1 ./released -run 'TestGoAPI|TestPrograms' -update

# Runs every fuzz target in turn, those of cloud/ too, each for FUZZTIME.
fuzz:
	@set -e; for folder in $$(go list -f '{{.Dir}}' ./... && cd cloud && go list -f '{{.Dir}}' ./...); do \
		for target in $$(cat "$$folder"/*_test.go 2>/dev/null | sed -n 's/^func \(Fuzz[A-Za-z0-9]*\).*/\1/p'); do \
			echo "$${folder#$(CURDIR)/}: $$target"; \
			(cd "$$folder" && go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 5x); \
		done; \
	done

lint: $(LINT)
	$(LINT) run
	cd cloud && $(LINT) run
	cd interop && $(LINT) run

lint-tool: $(LINT)

$(LINT):
	GOBIN=$(dir $(LINT)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

bench:
	cd interop && go test -p 1 -run '^$$' -bench . -benchtime 1x -timeout 1h ./bench ./kubernetes

# docs/reference/commands.md and docs/man, from the programs' help.
.PHONY: reference
reference:
	go test ./cmd/internal/doctest/reference -run TestReference/pages -update

# deploy/'s manifests, from the chart.
.PHONY: manifests
manifests: $(if $(HELM),,.tools/cluster/helm)
	deploy/render.sh '$(or $(HELM),.tools/cluster/helm)'

# SIGN holds the flags with which Signet signs the release, such as --key FILE or --keyless --yes.
dist:
	rm -rf dist
	go run ./tools/dist -version '$(or $(VERSION),0.1.0-dev)' $(if $(PLATFORMS),-platforms '$(PLATFORMS)') -- $(SIGN)

# The README's pictures. BENCH_OUTPUT is a file with what `make bench` printed.
.PHONY: demo-picture bench-chart
demo-picture: build
	transcript=$$(go run ./tools/demo bin/signet$(EXE)) && printf '%s\n' "$$transcript" | go run ./tools/pictures demo docs/images/demo.svg

bench-chart:
	go run ./tools/pictures bench docs/images/bench.svg <'$(or $(BENCH_OUTPUT),$(error set BENCH_OUTPUT to a file with the output of make bench))'

clean:
	rm -rf bin dist
