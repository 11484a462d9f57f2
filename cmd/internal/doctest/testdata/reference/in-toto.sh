for suffix in key pub; do cp ci.$suffix alice.$suffix; cp other.$suffix bob.$suffix; done
bob=$(while read -r line; do printf '%s\\n' "$line"; done <bob.pub)
echo '{"_type": "layout", "keys": {"bob": {"keytype": "ecdsa", "scheme": "ecdsa-sha2-nistp256", "keyval": {"public": "'"$bob"'"}}}}' >layout.json
echo '{"_type": "link", "name": "build"}' | signet intoto sign --legacy --key bob.key - >old.link
cp old.link build.776a00e2.link
printf app >app.tar
sum=a172cedcae47474b615c54d510a5d84a8dea3032e958587430b413538be3f333
statement='{"_type": "https://in-toto.io/Statement/v1", "subject": [{"digest": {"sha256": "'$sum'"}}], "predicateType": "https://slsa.dev/provenance/v1"}'
for key in alice bob; do echo "$statement" | signet intoto sign --key $key.key -; done >app.tar.intoto.jsonl
