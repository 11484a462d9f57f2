# runs in: interop/kms/guide_linux_test.go
