package review

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/strictjson"
)

// maxNamesSize bounds what is kept of a request while it waits for a registry.
const maxNamesSize = 128 << 10

// Workload is what a request would newly let run.
type Workload struct {
	// Images leaves out those that an update keeps as they were.
	Images         []Image
	ServiceAccount string
	PullSecrets    []string
	GenerateName   string
	// Template marks any object but a pod. Its images run only in pods, which are reviewed in their turn.
	Template bool
	// Copied marks a ReplicaSet that has a controller. A Deployment makes one
	// ReplicaSet after another until it finds its own template in one, so that
	// template must not be changed.
	Copied bool
	// Immutable marks a Job. Kubernetes turns down an update that changes one of its images.
	Immutable bool
}

// Image is a reference at one place in a pod.
type Image struct {
	Place     Place
	Reference string
	// Before is the reference that an update found at this place, if any.
	Before string

	pointer string
}

// Place is a container or a volume. Role says which, in words for a message, such as "init container".
type Place struct{ Role, Name string }

// Workload finds the images to check. There are none if the request carries no pod.
func (r *Request) Workload() (Workload, error) {
	pointer, known := podPointers[r.Kind]
	switch {
	case r.Operation == "DELETE" || r.Operation == "CONNECT":
		return Workload{}, nil
	case r.Operation != "CREATE" && r.Operation != "UPDATE":
		return Workload{}, fault.Invalidf("the operation %.40q is not known", r.Operation)
	case !known:
		return Workload{}, fault.Invalidf("cannot find the images of the kind %.100q in the group %.100q",
			r.Kind.Kind, r.Kind.Group).
			WithHint("take it out of the webhook's rules; the pods that it makes are checked all the same")
	case pointer == "":
		return Workload{}, nil
	}
	current, err := decode(r.Object)
	if err != nil {
		return Workload{}, fault.Invalidf("cannot read the %s: %w", r.Kind.Kind, err)
	}
	pod := current.pod(pointer)
	controlled := slices.Contains(current.Metadata.OwnerReferences, owner{Controller: true})
	w := Workload{
		Images:         pod.images(pointer),
		ServiceAccount: cmp.Or(pod.ServiceAccountName, "default"),
		GenerateName:   current.Metadata.GenerateName,
		Template:       pointer != inPod,
		Copied:         r.Kind.Kind == "ReplicaSet" && controlled,
		Immutable:      r.Kind.Kind == "Job",
	}
	if len(w.Images) == 0 {
		return Workload{}, fault.Invalidf("the %s has no container at %s", r.Kind.Kind, pointer)
	}
	for _, secret := range pod.ImagePullSecrets {
		w.PullSecrets = append(w.PullSecrets, secret.Name)
	}
	if w.Template {
		// A template may leave an image to be filled in when its pod is made.
		w.Images = slices.DeleteFunc(w.Images, func(image Image) bool { return image.Reference == "" })
	}
	if r.Operation == "UPDATE" {
		w.Images, err = r.changed(w.Images, pointer)
		if err != nil {
			return Workload{}, err
		}
	}
	if len(w.Images) > 0 && r.namesSize(w) > maxNamesSize {
		return Workload{}, fault.Invalidf(
			"the names of the %s, its containers, images and pull secrets are longer than the limit of %d bytes in all",
			r.Kind.Kind, maxNamesSize)
	}
	return w, nil
}

func (r *Request) namesSize(w Workload) int {
	size := len(r.Name) + len(r.Namespace) + len(r.SubResource) + len(r.UserInfo.Username)
	size += len(w.GenerateName) + len(w.ServiceAccount)
	for _, image := range w.Images {
		size += len(image.Place.Name) + len(image.Reference) + len(image.Before)
	}
	for _, secret := range w.PullSecrets {
		size += len(secret)
	}
	return size
}

// changed compares place by place: an image that was let in for one container is new to another.
func (r *Request) changed(images []Image, pointer string) ([]Image, error) {
	old, err := decode(r.OldObject)
	if err != nil {
		return nil, fault.Invalidf("cannot read the %s as it was before: %w", r.Kind.Kind, err)
	}
	before := map[Place]string{}
	for _, image := range old.pod(pointer).images(pointer) {
		before[image.Place] = image.Reference
	}
	var changed []Image
	for _, image := range images {
		was, existed := before[image.Place]
		if !existed || was != image.Reference {
			image.Before = was
			changed = append(changed, image)
		}
	}
	return changed, nil
}

func decode(raw jsontext.Value) (*object, error) {
	var o object
	if len(raw) == 0 {
		return &o, nil
	}
	if err := json.Unmarshal(raw, &o); err != nil {
		return nil, strictjson.Explain(raw, err)
	}
	return &o, nil
}

func (p *podSpec) images(pointer string) []Image {
	var images []Image
	add := func(role, member string, containers []container) {
		for i, c := range containers {
			images = append(images, Image{
				Place:     Place{Role: role, Name: c.Name},
				Reference: c.Image,
				pointer:   pointer + member + strconv.Itoa(i) + "/image",
			})
		}
	}
	add("init container", "/initContainers/", p.InitContainers)
	add("container", "/containers/", p.Containers)
	add("ephemeral container", "/ephemeralContainers/", p.EphemeralContainers)
	for i, v := range p.Volumes {
		if v.Image != nil {
			images = append(images, Image{
				Place:     Place{Role: "volume", Name: v.Name},
				Reference: v.Image.Reference,
				pointer:   pointer + "/volumes/" + strconv.Itoa(i) + "/image/reference",
			})
		}
	}
	return images
}
