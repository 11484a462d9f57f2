echo '{"spdxVersion": "SPDX-2.3"}' >sbom.spdx.json
echo '{"bomFormat": "CycloneDX"}' >bom.json
