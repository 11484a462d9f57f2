package builder

import (
	"path/filepath"
	"regexp"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
)

// plainCause matches the parts of the library's messages that name a cause and
// quote at most names. The rest of a message may quote a whole object, such as a Secret.
var plainCause = regexp.MustCompile(strings.Join([]string{
	`may not add resource with an already registered id: [\w./\[\]-]+`,
	`no (?:matches for Id|resource matches strategic merge patch) "?[\w./\[\]-]+"?`,
	`id resid.ResId\{.{0,200}?Name:"[\w.-]*".{0,80}?\} (?:does not exist|exists)`,
	`(?:add|remove|replace|move|copy) operation does not apply: doc is missing (?:path|key): "?[\w/~.-]*"?`,
	`(?:nothing selected by|multiple matches for selector) [\w./:\[\]-]+`,
	`unable to find field "[\w./=\[\]-]+" in replacement target`,
	"fieldPath `[\\w./=\\[\\]-]+` is missing for replacement source",
	`resource with name [\w.-]+ does not match a config`,
	`unknown field "[\w.-]{1,40}"`,
	`cannot unmarshal \w+ into Go struct field [\w.]+`,
	`line \d+: (?:mapping key "[\w./-]+" already defined|[a-z][a-z :'<>,-]+)`,
	`(?:apiVersion for \w+|kind) should be [\w./]+(?: or Component)?`,
	`expected kind (?:!= )?'Component'`,
	`missing (?:metadata\.name|kind|Resource metadata)`,
	`unable to parse SM or JSON patch`,
	`external plugins disabled`,
	`(?:invalid|incomplete) (?:\w+ )*UTF-8 (?:octet|sequence)`,
	`the link [\w.-]+ leads out of the repository`,
	`helm would take .{0,500} for several files, since it has a comma`,
	`cycle detected`,
	`Found multiple kustomization files`,
	`invalid literal source`,
	`namespace transformation produces ID conflict`,
	`var '\w+' (?:already encountered|cannot be mapped)`,
}, "|"))

func (f *fileSystem) explain(err error) *kustomize.Failure {
	message := strings.ReplaceAll(err.Error(), f.request.Folder+string(filepath.Separator), "")
	plain := plainCause.FindString(strings.ReplaceAll(message, `\"`, `"`))
	failure := &kustomize.Failure{Message: message}
	switch {
	case strings.Contains(message, errRemote.Error()), strings.Contains(message, "no 'git' program"):
		failure.Cause = errRemote.Error()
	case plain != "":
		failure.Cause = plain
	case f.refusal != nil:
		failure.Cause = f.refusal.Error()
	}
	return failure
}
