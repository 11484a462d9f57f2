package scan

import (
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/text"
)

const (
	maxTextLength  = 1024
	maxPullSecrets = 128
)

// freeText is a field that Kubernetes does not check. It is cut short, since a scan keeps it to the end.
type freeText string

// UnmarshalText leaves whole every valid name and image reference.
func (t *freeText) UnmarshalText(written []byte) error {
	*t = freeText(text.Shorten(string(written), maxTextLength))
	return nil
}

func (t freeText) printable() string { return printable(string(t)) }

// pod has only the fields that the scan reads.
type pod struct {
	Metadata struct {
		Name      string `json:"name"`
		Namespace string `json:"namespace"`
		UID       string `json:"uid"`
		Labels    struct {
			TemplateHash string `json:"pod-template-hash"`
		} `json:"labels"`
		Owners []owner `json:"ownerReferences"`
	} `json:"metadata"`
	Spec struct {
		PullSecrets []struct {
			Name freeText `json:"name"`
		} `json:"imagePullSecrets"`
		Containers []container `json:"containers"`
		Init       []container `json:"initContainers"`
		Ephemeral  []container `json:"ephemeralContainers"`
		Volumes    []volume    `json:"volumes"`
	} `json:"spec"`
	Status struct {
		Phase      string            `json:"phase"`
		Containers []containerStatus `json:"containerStatuses"`
		Init       []containerStatus `json:"initContainerStatuses"`
		Ephemeral  []containerStatus `json:"ephemeralContainerStatuses"`
	} `json:"status"`
}

type owner struct {
	APIVersion freeText `json:"apiVersion"`
	Kind       freeText `json:"kind"`
	Name       freeText `json:"name"`
	UID        freeText `json:"uid"`
	Controller bool     `json:"controller"`
}

type container struct {
	Name  string   `json:"name"`
	Image freeText `json:"image"`
}

type volume struct {
	Name  string `json:"name"`
	Image *struct {
		Reference freeText `json:"reference"`
	} `json:"image"`
}

type containerStatus struct {
	Name        string `json:"name"`
	ImageID     string `json:"imageID"`
	ContainerID string `json:"containerID"`
	State       struct {
		Running *struct{} `json:"running"`
	} `json:"state"`
	Mounts []mountStatus `json:"volumeMounts"`
}

type mountStatus struct {
	Name   string `json:"name"`
	Status struct {
		Image struct {
			ImageRef string `json:"imageRef"`
		} `json:"image"`
	} `json:"volumeStatus"`
}

// slot is a container or an image volume, with what the node says of it.
type slot struct {
	name    string
	started bool
	report
}

// report is all that decides which image a slot has.
type report struct {
	// written is the image in the pod's spec, and imageID the one in its status.
	written, imageID string
	// searches is set under CRI-O, which looks for a short name in registries of the node's choice.
	searches bool
}

func (p *pod) finished() bool { return p.Status.Phase == "Succeeded" || p.Status.Phase == "Failed" }

func (p *pod) slots() []slot {
	statuses := slices.Concat(p.Status.Containers, p.Status.Init, p.Status.Ephemeral)
	searches := slices.ContainsFunc(statuses, func(s containerStatus) bool {
		return strings.HasPrefix(s.ContainerID, "cri-o://")
	})
	var slots []slot
	// The phase decides for a container that has no status. An ephemeral one may just have been added.
	runs := p.Status.Phase == "Running" || p.Status.Phase == "Unknown"
	for _, c := range slices.Concat(p.Spec.Init, p.Spec.Containers, p.Spec.Ephemeral) {
		found := slot{name: c.Name, report: report{written: string(c.Image), searches: searches}}
		found.started = runs && !slices.Contains(p.Spec.Ephemeral, c)
		i := slices.IndexFunc(statuses, func(s containerStatus) bool { return s.Name == c.Name })
		if i >= 0 {
			found.imageID = statuses[i].ImageID
			found.started = statuses[i].started()
		}
		slots = append(slots, found)
	}
	for _, v := range p.Spec.Volumes {
		if v.Image != nil {
			found := volumeSlot(v, statuses)
			found.searches = searches
			found.started = found.started || runs
			slots = append(slots, found)
		}
	}
	return slots
}

// started includes a container that waits to be started again.
func (s containerStatus) started() bool { return s.ImageID != "" || s.State.Running != nil }

// volumeSlot goes by the spec where the node reports nothing, since that cannot change for a volume.
func volumeSlot(v volume, statuses []containerStatus) slot {
	written := string(v.Image.Reference)
	found := slot{name: "volume " + v.Name, report: report{written: written, imageID: written}}
	for _, status := range statuses {
		found.started = found.started || status.started()
		for _, mount := range status.Mounts {
			if mount.Name == v.Name && mount.Status.Image.ImageRef != "" {
				found.imageID = mount.Status.Image.ImageRef
			}
		}
	}
	return found
}

// workload is the pod's controller, or the Deployment behind that, or else the pod.
func (p *pod) workload() Workload {
	meta := p.Metadata
	for _, o := range meta.Owners {
		if !o.Controller || o.Kind == "Node" { // a node owns its static pods
			continue
		}
		controller := Workload{
			APIVersion: o.APIVersion.printable(),
			Kind:       o.Kind.printable(),
			Namespace:  meta.Namespace,
			Name:       o.Name.printable(),
			UID:        o.UID.printable(),
		}
		deployment, named := strings.CutSuffix(controller.Name, "-"+meta.Labels.TemplateHash)
		if o.Kind == "ReplicaSet" && named {
			controller.Kind = "Deployment"
			controller.Name = deployment
			controller.UID = ""
		}
		return controller
	}
	return p.self()
}

func (p *pod) self() Workload {
	meta := p.Metadata
	return Workload{APIVersion: "v1", Kind: "Pod", Namespace: meta.Namespace, Name: meta.Name, UID: meta.UID}
}

// pullSecrets are those that the kubelet uses. The service account's were copied to the pod when it was made.
func (p *pod) pullSecrets() []string {
	var names []string
	for _, secret := range p.Spec.PullSecrets[:min(len(p.Spec.PullSecrets), maxPullSecrets)] {
		names = append(names, string(secret.Name))
	}
	return names
}
