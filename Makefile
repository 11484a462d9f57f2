PREFIX ?= /usr/local
VERSION ?= $(shell git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null | sed 's/^v//')
LDFLAGS = -s -w -X github.com/signet-oci/signet/internal/version.stamped=$(VERSION)
EXE = $(shell go env GOEXE)
LINT_VERSION = v2.15.0
LINT = $(CURDIR)/.tools/$(LINT_VERSION)/golangci-lint

.PHONY: build test test-peers bench lint demo install install-plugin clean

build:
	go build -trimpath -ldflags '$(LDFLAGS)' -o bin/ ./cmd/...

test:
	go test ./...

test-peers:
	cd interop && go test ./...

bench:
	cd interop && go test -p 1 -run '^$$' -bench . -benchtime 1x -timeout 1h ./bench ./kubernetes

lint: $(LINT)
	$(LINT) run
	cd interop && $(LINT) run

$(LINT):
	GOBIN=$(dir $(LINT)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

demo: build
	@go run ./internal/demo bin/signet$(EXE)

install: build
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 bin/* '$(DESTDIR)$(PREFIX)/bin'

# The folder is the one in which notation looks for plugins.
install-plugin: build
	@case "$$(uname)" in Darwin) home="$$HOME/Library/Application Support";; *) home="$${XDG_CONFIG_HOME:-$$HOME/.config}";; esac; \
	folder="$${NOTATION_LIBEXEC:-$${NOTATION_CONFIG:-$$home/notation}}/plugins/signet"; \
	install -d "$$folder" && install -m 755 bin/notation-signet$(EXE) "$$folder" && echo "installed $$folder/notation-signet$(EXE)"

clean:
	rm -rf bin dist
