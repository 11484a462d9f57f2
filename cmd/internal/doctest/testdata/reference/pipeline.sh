mkdir deploy
echo "$pod" >deploy/pod.json
echo "services: {app: {image: '$R/app:1.0'}}" >compose.yaml
printf 'ARG VERSION\nFROM %s\n' $R/app:1.0 >Dockerfile
