mkdir -p gitops/base gitops/overlays/prod chart bin
echo 'resources: [pod.json]' >gitops/base/kustomization.yaml
echo '{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "a"}, "spec": {"containers": [{"image": "app"}]}}' \
	>gitops/base/pod.json
printf 'resources: [../../base]\nimages: [{name: app, newName: "%s", newTag: "1.0"}]\n' $R/app \
	>gitops/overlays/prod/kustomization.yaml
printf 'name: app\nversion: 1.0.0\n' >chart/Chart.yaml
echo 'replicas: 2' >prod.yaml
printf '#!/bin/sh\ncat <<END\n%s\nEND\n' "$pod" >bin/helm
chmod +x bin/helm
PATH=$PWD/bin:$PATH
