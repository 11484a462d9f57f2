# Provokes the errors that troubleshooting.md quotes. The test compares the page with all that this prints.
set +e
trust=(--ca root.pem --identity "$CI_SUBJECT")
signet sign $R/app:1.0
signet verify $R/app:1.0
signet sign --key '' $R/app:1.0
signet sign --key ci.key $R/app:1.0
signet sign --key ci.crt $R/app:1.0
signet sign --key ci.key --cert other.crt $R/app:1.0
signet sign --key ci.pem $R/app:absent
signet sign --key ci.pem --timestamp-url $TSA --timestamp-root-cert root.pem $R/app:1.0
signet sign --key ci.pem -u user -p secret $R/app:1.0 $R2/app:1.0
signet sign --plugin kms --id 1 $R/app:1.0
signet sign --keyless --yes --signing-config signing-config.json --trusted-root trusted-root.json $R/app:1.0
signet sign --keyless --yes --signing-config signing-config.json --trusted-root trusted-root.json \
	--identity-token expired.jwt $R/app:1.0
SIGNET_KEY_PASSPHRASE=right-passphrase signet key generate locked.key
signet sign --key locked.key --signature-format sigstore $R/app:1.0
SIGNET_KEY_PASSPHRASE=wrong signet sign --key locked.key --signature-format sigstore $R/app:1.0

signet verify "${trust[@]}" $R/app:1.0 $R/app:absent
signet sign --key ci.pem $R/app:1.0
signet verify --ca root.pem $R/app:1.0
signet verify "${trust[@]}" --tsa-root tsa-root.pem $R/app:1.0
signet verify "${trust[@]}" -m build=42 $R/app:1.0
signet verify "${trust[@]}" --attestation spdx $R/app:1.0
signet verify "${trust[@]}" $R/vendor/tool:2.0
signet verify --ca root.pem --identity 'C=US, ST=WA, O=Other' $R/app:1.0
cat >prod.json <<END
{"version": "1.0", "trustPolicies": [{"name": "prod", "registryScopes": ["$R/app"],
  "signatureVerification": {"level": "strict"}, "trustStores": ["ca:acme"], "trustedIdentities": ["*"]}]}
END
signet verify --policy prod.json $R/app:1.0
signet cert add --type ca --store acme root.pem
signet verify --policy prod.json $R/vendor/tool:2.0

mkdir empty
echo 'services: {app: {image: "app:${TAG}"}}' >compose.yaml
signet verify "${trust[@]}" -f empty
signet verify "${trust[@]}" -f compose.yaml
true
