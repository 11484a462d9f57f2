cp ci.key key.pem
cp ci.pub key.pub
printf '\xa1\x61a\x01' >release.cbor
