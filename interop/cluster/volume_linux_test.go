package cluster

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	authentication "k8s.io/api/authentication/v1"
	core "k8s.io/api/core/v1"
)

// volumeDir is where a volume is outside the container.
func (p *ownPod) volumeDir(name string) string {
	for _, volume := range p.Spec.Volumes {
		if volume.Name == name && volume.HostPath != nil {
			return nodePath(volume.HostPath.Path)
		}
	}
	return filepath.Join(p.dir, "volumes", name)
}

// mountVolumes makes the pod's volumes, or brings them up to date.
func (p *ownPod) mountVolumes(a api) error {
	for _, volume := range p.Spec.Volumes {
		dir := p.volumeDir(volume.Name)
		must(0, os.MkdirAll(dir, 0o755))
		var sources []core.VolumeProjection
		switch {
		case volume.HostPath != nil:
			continue
		case volume.EmptyDir != nil:
			must(0, os.Chmod(dir, 0o777))
			continue
		case volume.Projected != nil:
			sources = volume.Projected.Sources
		case volume.Secret != nil:
			secret := core.SecretProjection{Items: volume.Secret.Items, Optional: volume.Secret.Optional}
			secret.Name = volume.Secret.SecretName
			sources = []core.VolumeProjection{{Secret: &secret}}
		default:
			return fmt.Errorf("the volume %s is of a type that is not played", volume.Name)
		}
		files := map[string]string{}
		for _, source := range sources {
			projected, err := p.project(a, source)
			if err != nil {
				return err
			}
			maps.Copy(files, projected)
		}
		if !maps.Equal(files, p.mounted[volume.Name]) {
			writeVolume(dir, files)
			p.mounted[volume.Name] = files
		}
	}
	return nil
}

// project gives the files of one source by their paths.
func (p *ownPod) project(a api, source core.VolumeProjection) (map[string]string, error) {
	switch {
	case source.ConfigMap != nil:
		stored, err := fetch[core.ConfigMap](a, corePath(p.Namespace, "configmaps/"+source.ConfigMap.Name))
		data := asText(stored.BinaryData)
		maps.Copy(data, stored.Data)
		return pick(data, source.ConfigMap.Items, source.ConfigMap.Optional, err)
	case source.Secret != nil:
		stored, err := fetch[core.Secret](a, corePath(p.Namespace, "secrets/"+source.Secret.Name))
		return pick(asText(stored.Data), source.Secret.Items, source.Secret.Optional, err)
	case source.DownwardAPI != nil:
		files := map[string]string{}
		for _, item := range source.DownwardAPI.Items {
			files[item.Path] = p.field(item.FieldRef)
		}
		return files, nil
	default:
		err := p.requestToken(a)
		return map[string]string{source.ServiceAccountToken.Path: p.token}, err
	}
}

// requestToken gets a token of the pod's service account, which ends with the pod.
func (p *ownPod) requestToken(a api) error {
	if p.token != "" {
		return nil
	}
	var request authentication.TokenRequest
	request.Spec.BoundObjectRef = &authentication.BoundObjectReference{Kind: "Pod", APIVersion: "v1", Name: p.Name}
	path := corePath(p.Namespace, "serviceaccounts/"+p.Spec.ServiceAccountName+"/token")
	_, err := a.call(http.MethodPost, path, request, &request)
	p.token = request.Status.Token
	return err
}

func (p *ownPod) field(selector *core.ObjectFieldSelector) string {
	value, played := map[string]string{"metadata.namespace": p.Namespace, "metadata.name": p.Name}[selector.FieldPath]
	if !played {
		panic("the field " + selector.FieldPath + " is not played")
	}
	return value
}

func asText(data map[string][]byte) map[string]string {
	text := map[string]string{}
	for key, value := range data {
		text[key] = string(value)
	}
	return text
}

// pick takes the items of an object that was read with the error err.
func pick(data map[string]string, items []core.KeyToPath, optional *bool, err error) (map[string]string, error) {
	refused, _ := errors.AsType[refusal](err)
	if refused.code == http.StatusNotFound && optional != nil && *optional {
		return nil, nil
	}
	if err != nil || len(items) == 0 {
		return data, err
	}
	files := map[string]string{}
	for _, item := range items {
		content, found := data[item.Key]
		if !found {
			return nil, fmt.Errorf("a volume names the key %s, which is not there", item.Key)
		}
		files[item.Path] = content
	}
	return files, nil
}

// writeVolume does as the kubelet: a folder for each version, the link "..data" to the current one, links into that.
func writeVolume(dir string, files map[string]string) {
	version := must(os.MkdirTemp(dir, "..version"))
	must(0, os.Chmod(version, 0o755))
	kept := map[string]bool{"..data": true, filepath.Base(version): true}
	for name, content := range files {
		writeFile(filepath.Join(version, name), []byte(content))
	}
	must(0, os.Symlink(filepath.Base(version), filepath.Join(dir, "..data_tmp")))
	must(0, os.Rename(filepath.Join(dir, "..data_tmp"), filepath.Join(dir, "..data")))
	for name := range files {
		top, _, _ := strings.Cut(name, "/")
		kept[top] = true
		if err := os.Symlink(filepath.Join("..data", top), filepath.Join(dir, top)); !os.IsExist(err) {
			must(0, err)
		}
	}
	for _, entry := range must(os.ReadDir(dir)) {
		if !kept[entry.Name()] {
			must(0, os.RemoveAll(filepath.Join(dir, entry.Name())))
		}
	}
}
