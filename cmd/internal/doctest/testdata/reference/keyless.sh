export SIGSTORE_ID_TOKEN=$(cat workflow.jwt)
cp workflow.jwt token.jwt
cp signing-config.json signing_config.json
echo '{"spdxVersion": "SPDX-2.3"}' >sbom.spdx.json
echo release >app.tar.gz
