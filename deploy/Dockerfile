# make dist writes the same image without Docker.
# From the top of the checkout: docker build -f deploy/Dockerfile -t IMAGE .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
COPY cloud/go.mod cloud/go.sum cloud/
RUN go mod download && go -C cloud mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath \
    -ldflags "-s -w -X github.com/signet-oci/signet/internal/base/version.stamped=$VERSION" \
    -o /programs/ ./cmd/signet ./cmd/signet-admission ./cmd/signet-containerd ./cmd/signet-kustomize
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go -C cloud build -trimpath \
    -ldflags "-s -w -X main.version=$VERSION" -o /programs/ ./signet-cloud

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /programs/ /
ENV PATH=/
USER 65532:65532
EXPOSE 8443
ENTRYPOINT ["/signet-admission"]
