version: "2"
run:
  tests: true
  allow-serial-runners: true
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, lll, misspell, nolintlint, revive, unconvert, usestdlibvars]
  settings:
    errcheck:
      exclude-functions: [(io.Closer).Close, (*os.File).Close, os.Remove, os.RemoveAll, fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    lll:
      line-length: 120
      tab-width: 4
    nolintlint:
      require-explanation: true
      require-specific: true
    # Imports point down: see docs/architecture.md. Go itself keeps all that is outside cmd/ from cmd/internal.
    depguard:
      rules:
        ground:
          files: ["${config-path}/internal/base/**", "!$test"]
          list-mode: lax
          allow: [github.com/signet-oci/signet/internal/base/]
          deny:
            - {pkg: github.com/signet-oci/signet, desc: the ground imports nothing of the floors above}
        beneath-the-verbs:
          files:
            - "${config-path}/{descriptor,envelope,internal,policy,registry,tsa,x509chain}/**"
            - "!${config-path}/internal/testkit/**"
            - "!$test"
          deny:
            - {pkg: github.com/signet-oci/signet$, desc: the root package is the top of the library}
        library:
          files:
            - "${config-path}/*.go"
            - "${config-path}/{descriptor,envelope,internal,policy,registry,tsa,x509chain}/**"
            - "!${config-path}/internal/testkit/**"
            - "!$test"
          deny:
            - {pkg: github.com/spf13/, desc: flags belong to the programs}
            - {pkg: github.com/prometheus/, desc: metrics belong to the programs}
            - {pkg: golang.org/x/term, desc: the library never prompts}
            - {pkg: github.com/miekg/pkcs11, desc: the library needs no cgo}
            - {pkg: github.com/signet-oci/signet/internal/sigstore/signclient, desc: only the command signs keyless}
        envelope:
          files: ["${config-path}/envelope/**", "!$test"]
          deny:
            - {pkg: net/http, desc: envelopes use no network}
            - {pkg: os$, desc: envelopes use no files}
        registry:
          files: ["${config-path}/registry/**", "!$test"]
          deny:
            - {pkg: github.com/signet-oci/signet/envelope, desc: registry knows nothing of signatures}
            - {pkg: github.com/signet-oci/signet/policy, desc: registry knows nothing of trust}
            - {pkg: github.com/signet-oci/signet/internal/signature, desc: registry knows nothing of signatures}
        product:
          files:
            - "${config-path}/**"
            - "!${config-path}/{cmd/internal/scripttest,internal/testkit,interop,tools}/**"
            - "!$test"
          deny:
            - {pkg: github.com/signet-oci/signet/internal/testkit, desc: no product package imports the test kit}
            - {pkg: github.com/notaryproject/notation-go, desc: notation-go is the independent judge}
            - {pkg: github.com/notaryproject/notation-core-go, desc: notation-core-go is the independent judge}
        sigstore:
          files:
            - "${config-path}/**"
            - "!${config-path}/{internal/sigstore/keyless,internal/sigstore/signclient,internal/testkit,interop}/**"
            - "!$test"
          deny:
            - {pkg: github.com/sigstore/, desc: Sigstore's libraries stay behind keyless and signclient}
            - {pkg: github.com/theupdateframework/, desc: TUF stays behind internal/sigstore/keyless}
        cloud-sdks:
          files: ["${config-path}/**", "!${config-path}/{cloud,interop}/**"]
          deny:
            - {pkg: github.com/aws/, desc: cloud SDKs are linked into signet-cloud alone}
            - {pkg: github.com/Azure/, desc: cloud SDKs are linked into signet-cloud alone}
            - {pkg: cloud.google.com/, desc: cloud SDKs are linked into signet-cloud alone}
            - {pkg: github.com/hashicorp/vault, desc: cloud SDKs are linked into signet-cloud alone}
        kustomize:
          files: ["${config-path}/**", "!${config-path}/{cmd/internal/kustomize/builder,interop}/**", "!$test"]
          deny:
            - {pkg: sigs.k8s.io/kustomize/, desc: the kustomize library is linked into signet-kustomize alone}
        only-the-command:
          files:
            - "${config-path}/cmd/**"
            - "!${config-path}/cmd/{signet,internal/cli,internal/scripttest}/**"
            - "!$test"
          deny:
            - {pkg: github.com/signet-oci/signet/cmd/internal/cli, desc: one program never imports another's packages}
            - {pkg: github.com/signet-oci/signet/internal/sigstore/signclient, desc: only the command signs keyless}
        only-the-plugin:
          files:
            - "${config-path}/cmd/**"
            - "!${config-path}/cmd/{notation-signet,internal/pluginserver,internal/scripttest}/**"
            - "!$test"
          deny:
            - pkg: github.com/signet-oci/signet/cmd/internal/pluginserver
              desc: one program never imports another's packages
        only-the-admission-server:
          files:
            - "${config-path}/cmd/**"
            - "!${config-path}/cmd/{signet-admission,internal/gate/admission}/**"
            - "!$test"
          deny:
            - pkg: github.com/signet-oci/signet/cmd/internal/gate/admission
              desc: one program never imports another's packages
            - {pkg: k8s.io/, desc: Kubernetes libraries are linked into signet-admission alone}
        only-the-node-verifier:
          files:
            - "${config-path}/cmd/**"
            - "!${config-path}/cmd/{signet-containerd,internal/gate/containerd}/**"
            - "!$test"
          deny:
            - pkg: github.com/signet-oci/signet/cmd/internal/gate/containerd
              desc: one program never imports another's packages
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
