package admission

import (
	"cmp"
	"os"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/base/fault"
)

// kubeOptions say how to reach the Kubernetes API.
type kubeOptions struct {
	kubeapi.Config
	namespace string
	// asKubectl makes the user's kubeconfig the default, outside a pod or if KUBECONFIG is set.
	asKubectl bool
}

func (k *kubeOptions) register(set *pflag.FlagSet) {
	set.StringVar(&k.Kubeconfig, "kubeconfig", "",
		"kubeconfig `file` for the Kubernetes API (default: the cluster that this runs in; for scan, else kubectl's)")
	set.StringVar(&k.Context, "kube-context", "", "`name` of the kubeconfig's context (default: its current one)")
	set.StringVar(&k.Server, "kube-server", "", "`URL` of the Kubernetes API, instead of a kubeconfig")
	set.StringVar(&k.TokenFile, "kube-token-file", "", "`file` with the bearer token for --kube-server")
	set.StringVar(&k.CAFile, "kube-ca-file", "", "CA certificate `file` for --kube-server")
	set.StringVar(&k.namespace, "kube-namespace", "",
		"`namespace` of the server's own Secret and Lease (default: its pod's)")
}

// given reports whether a flag names the cluster.
func (k *kubeOptions) given() bool { return k.Config != kubeapi.Config{} }

func (k *kubeOptions) check() error {
	byServer := k.Server != "" || k.TokenFile != "" || k.CAFile != ""
	byKubeconfig := k.Kubeconfig != "" || k.Context != ""
	switch {
	case byServer && byKubeconfig:
		return fault.Invalidf("give either --kubeconfig and --kube-context, or --kube-server and its files")
	case byServer && (k.Server == "" || k.TokenFile == ""):
		return fault.Invalidf("--kube-server and --kube-token-file are both required")
	}
	return nil
}

// kubeClient gives nil where there is no Kubernetes API to ask. Each client has its own limit on
// the requests in flight, so that one job does not hold up another.
func (o *options) kubeClient() (*kubeapi.Client, error) {
	config, inCluster := kubeapi.InCluster()
	usersOwn := o.kube.asKubectl && (!inCluster || os.Getenv("KUBECONFIG") != "")
	switch {
	case o.kube.given() || usersOwn:
		return kubeapi.New(o.kube.Config)
	case inCluster:
		return kubeapi.New(config)
	}
	return nil, nil
}

// ownObject finds the API and the object in the server's own namespace that a flag names.
func (o *options) ownObject(flag string, kind kubeapi.Resource, name string) (*kubeapi.Client, kubeapi.Ref, error) {
	ref := kind.Named(cmp.Or(o.kube.namespace, kubeapi.OwnNamespace()), name)
	client, err := o.kubeClient()
	switch {
	case err != nil:
	case client == nil:
		err = fault.Invalidf("%s needs the Kubernetes API", flag).
			WithHint("run in a pod that has a service account's token, or give --kubeconfig")
	case ref.Namespace == "":
		err = fault.Invalidf("%s needs --kube-namespace outside a pod", flag)
	case !kubeapi.IsName(ref.Namespace) || !kubeapi.IsName(ref.Name):
		err = fault.Invalidf("%q is not a valid namespace and name for a %s", ref.Namespace+"/"+name, kind.Kind)
	}
	return client, ref, err
}
