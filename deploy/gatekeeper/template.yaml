# make manifests writes this from chart/templates/gatekeeper/template.yaml.
apiVersion: templates.gatekeeper.sh/v1
kind: ConstraintTemplate
metadata:
  name: signetverified
spec:
  crd:
    spec:
      names: {kind: SignetVerified}
  targets:
    - target: admission.k8s.gatekeeper.sh
      rego: |
        package signetverified

        lists := {"initContainers", "containers", "ephemeralContainers"}

        held(pod) = places {
          containers := {[list, c.name, c.image] | lists[list]; c := pod.spec[list][_]}
          volumes := {["volumes", v.name, v.image.reference] | v := pod.spec.volumes[_]}
          places := containers | volumes
        }

        # An update answers only for the images that it changes.
        changed := held(input.review.object) - held(object.get(input.review, "oldObject", {}))

        images := {place[2] | changed[place]}

        answer := external_data({"provider": "signet", "keys": [image | images[image]]}) {
          count(images) > 0
        }

        passed[image] {
          images[image]
          answer.responses[_] == [image, image]
        }

        reasons(image) = all_reasons {
          errors := {e[1] | e := answer.errors[_]; e[0] == image}
          unpinned := {sprintf("pin it as %v", [r[1]]) | r := answer.responses[_]; r[0] == image}
          system := {e | e := answer.system_error; e != ""}
          all_reasons := (errors | unpinned) | system
        }

        violation[{"msg": msg}] {
          images[image]
          not passed[image]
          msg := sprintf("image %v: %v", [image, concat("; ", reasons(image))])
        }
