for suffix in key pub; do cp ci.$suffix alice.$suffix; cp other.$suffix bob.$suffix; done
echo '{}' >sbom.json
