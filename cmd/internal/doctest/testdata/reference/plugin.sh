# Signet's own plugin, under another name, stands in for a key service's.
mkdir -p config/plugins/com.example.kms
cat >config/plugins/com.example.kms/notation-com.example.kms <<'END'
#!/bin/sh
sed 's/"region":"eu"//' | notation-signet "$1" | sed 's/"name":"signet"/"name":"com.example.kms"/'
END
chmod +x config/plugins/com.example.kms/*
cp ci.pem KEY-ID
echo '{"keys": [{"name": "release", "pluginName": "com.example.kms", "id": "KEY-ID"}]}' >config/signingkeys.json
