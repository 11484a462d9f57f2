mkdir deploy
echo "$pod" >deploy/pod.json
