# A release that was signed with an RSA key of 3072 bits.
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout release-root.key -out release-root.pem \
	-subj '/C=US/ST=WA/O=Acme/CN=release root' -addext keyUsage=critical,keyCertSign
openssl req -x509 -newkey rsa:3072 -nodes -keyout release.key -out release.crt -CA release-root.pem -CAkey release-root.key \
	-subj /C=US/ST=WA/O=Acme/CN=release -addext basicConstraints=CA:FALSE -addext keyUsage=critical,digitalSignature
cat release-root.pem >>release.crt
openssl pkey -in release.key -pubout -out release.pub
echo programs >signet_1.0.0_linux_amd64.tar.gz
sha256sum signet_1.0.0_linux_amd64.tar.gz >signet_1.0.0_checksums.txt
signet blob sign --key release.key --cert release.crt signet_1.0.0_checksums.txt
