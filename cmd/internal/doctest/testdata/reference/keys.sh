echo secret >pfx
echo 1234 >pin
openssl pkcs12 -export -inkey ci.key -in ci.crt -passout file:pfx -out release.pfx
mkdir tokens
echo "directories.tokendir = $PWD/tokens" >softhsm.conf
export SOFTHSM2_CONF=$PWD/softhsm.conf
softhsm2-util --init-token --free --label ci --pin 1234 --so-pin 1234
softhsm2-util --import ci.key --token ci --label release --id 01 --pin 1234
for certificate in ci.crt:01 root.pem:02; do
	openssl x509 -in ${certificate%:*} -outform DER -out certificate.der
	pkcs11-tool --module /usr/lib/softhsm/libsofthsm2.so --pin 1234 --write-object certificate.der --type cert --id ${certificate#*:}
done
echo secret >passphrase
