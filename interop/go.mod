module github.com/signet-oci/signet/interop

go 1.26.0

require github.com/signet-oci/signet v0.0.0

replace github.com/signet-oci/signet => ../
