openssl x509 -in ci.crt -out leaf.crt
openssl crl2pkcs7 -nocrl -certfile root.pem -out issuers.p7b
cp ci.key release.key
