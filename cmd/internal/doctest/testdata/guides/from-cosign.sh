# An encrypted key, and a bundle as cosign 3 attaches it.
export COSIGN_PASSWORD=secret
SIGNET_KEY_PASSPHRASE=$COSIGN_PASSWORD signet key generate cosign.key
SIGNET_KEY_PASSPHRASE=$COSIGN_PASSWORD signet sign --signature-format sigstore --key cosign.key -m stage=prod $R/app:1.0
export SIGSTORE_ID_TOKEN=$(cat workflow.jwt)
echo '{"spdxVersion": "SPDX-2.3"}' >sbom.spdx.json
