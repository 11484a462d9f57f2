cp stranger.pub security.pub
mkdir deploy
echo "$pod" >deploy/pod.json
kubectl() { echo "$pod"; }
