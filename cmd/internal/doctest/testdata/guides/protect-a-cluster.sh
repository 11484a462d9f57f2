# follows: first-image
# runs in: interop/cluster/guide_linux_test.go

# Stand-ins for two files of "make dist", which takes minutes. The test's kubelet runs the built programs.
helm package "$CHECKOUT/deploy/chart" --version 1.0.0 --app-version 1.0.0 >/dev/null
signet copy "$R/built:1.0.0" signet_1.0.0_image.tar:1.0.0 >/dev/null
