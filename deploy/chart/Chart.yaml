apiVersion: v2
name: signet
description: Verifies the signatures of container images at admission, in running pods and on the nodes.
type: application
# make dist puts the release's version in both places.
version: 0.1.0-dev
appVersion: 0.1.0-dev
kubeVersion: ">=1.27.0-0"
keywords: [admission, cosign, notation, signatures, sigstore]
