package mention

import (
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/registry"
)

// evidence is what the surroundings of a word say about it.
type evidence uint8

const (
	// pushed words name an image that is made or signed, not pulled.
	pushed evidence = iota
	// none leaves the word to speak for itself.
	none
	// nearby is a key with the word "image" in it.
	nearby
	// titled is a key such as IMAGE_NAME, which mostly holds what a pipeline pushes.
	titled
	// named is a key that ends in a word such as "images" or "imageRef".
	named
	// exact is a key that ends in "image", or the place of the image in a command.
	exact
)

func isOneOf(s, choices string) bool {
	for choice := range strings.FieldsSeq(choices) {
		if s == choice {
			return true
		}
	}
	return false
}

// evidenceOf judges a key, the name of a variable or a flag.
func evidenceOf(key string) evidence {
	if len(key) > 100 {
		return none
	}
	lower := strings.ToLower(key)
	const targets = "--tag --destination --cache-to --cache-repo cache-to cache_to tags registryscopes image_templates"
	if isOneOf(lower, targets) {
		return pushed
	}
	if !strings.Contains(lower, "image") && !strings.Contains(lower, "img") {
		return none
	}
	parts := keyWords(key)
	isImage := func(part string) bool { return isOneOf(part, "image images img imagename imageref") }
	last := parts[len(parts)-1]
	const secrets = "auth cred creds credential credentials key login pass password secret secrets token user username"
	const aspects = "addr address dir endpoint file format host id path policy port prefix " +
		"registry size tag type version"
	switch {
	case !slices.ContainsFunc(parts, isImage):
		return none
	case strings.HasPrefix(lower, "related_image_"):
		return exact
	case isOneOf(parts[0], "vm os machine boot disk background"):
		return none
	case last == "image", isQualifiedImage(parts):
		return exact
	case isImage(last):
		return named
	case len(parts) == 2 && isImage(parts[0]) && isOneOf(last, "name ref repo repository"):
		return titled
	case isOneOf(last, aspects), slices.ContainsFunc(parts, func(part string) bool { return isOneOf(part, secrets) }):
		return none
	}
	return nearby
}

// isQualifiedImage knows db_image_name and db_image_dev. IMAGE_NAME alone is mostly what a pipeline pushes.
func isQualifiedImage(parts []string) bool {
	count := len(parts)
	return count > 2 && parts[count-2] == "image" && isOneOf(parts[count-1], "name dev prod")
}

// keyWords splits a key in snake, kebab or camel case, and gives its words in lower case.
func keyWords(key string) []string {
	var spaced strings.Builder
	previous := ' '
	key = strings.ReplaceAll(key, "Image", " Image") // it may follow capitals, as in defaultDBImage
	for _, r := range key {
		if !unicode.IsLetter(r) {
			r = ' '
		}
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return strings.Fields(spaced.String())
}

// schemeLength is the length of a scheme that marks what follows as a reference, or 0.
func schemeLength(text string) int {
	scheme, _, found := strings.Cut(text, "://")
	if found && isOneOf(scheme, "docker docker-image oci") {
		return len(scheme) + len("://")
	}
	return 0
}

// looksLikeImage needs the more of the text, the less its surroundings say. A login such
// as "ann:opensesame" is a well-formed reference, so that form is taken only where an image belongs.
func looksLikeImage(text string, around evidence) bool {
	mayStandAlone := strings.ContainsAny(text, "/:")
	if around == pushed || around == none && !mayStandAlone || len(text) > source.MaxReference {
		return false
	}
	text, hasVariable := masked(text)
	if name, found := strings.CutSuffix(text, "@0"); found && hasVariable {
		text = name + "@sha256:" + strings.Repeat("0", 64)
	}
	reference, err := registry.ParseDestination(text)
	if err != nil {
		return false
	}
	host, _, hasPath := strings.Cut(text, "/")
	hasHost := hasPath && (host == "localhost" || strings.ContainsAny(host, ".:"))
	name := path.Base(reference.Repository)
	switch {
	case reference.Digest != "":
		return true
	case !strings.ContainsFunc(strings.TrimPrefix(reference.Repository, "library/"), unicode.IsLetter) && !hasHost:
		return false
	case isFileName(name) && !isPublicRegistry(host), hasHost && isOtherSite(host):
		return false
	case reference.Tag == "" && around == none:
		return hasHost && isPublicRegistry(host) && strings.Contains(reference.Repository, "/")
	case reference.Tag == "" && around == nearby:
		return hasHost
	case reference.Tag == "" && around == titled:
		return hasHost || isWellKnownAlone(text) || hasPath && isWellKnownPublisher(host)
	case reference.Tag == "" && hasPath:
		return !isOneOf(host, "image projects") // a media type, or the image of a machine
	case reference.Tag == "":
		const plainWords = "true false null none nil yes no on off string default scratch image error spec status"
		isPlainWord := isOneOf(name, plainWords) || strings.ContainsAny(name, "._") // as in var.image
		return around == exact && !isPlainWord && !hasVariable || isWellKnownAlone(text)
	case around != none:
		return true
	case hasHost:
		return isPublicRegistry(host) || isVersion(reference.Tag) || hasRegistryName(host)
	case hasPath:
		number, isMarked := strings.CutPrefix(reference.Tag, "v")
		isNumbered := isDottedVersion(number) || isMarked && isRelease(number)
		return isNumbered || isUsualTag(reference.Tag) || isWellKnownPublisher(host)
	}
	return isUsualTag(reference.Tag) || isWellKnownImage(name) && isRelease(reference.Tag)
}

// isWellKnownImage knows Docker Hub's most used images.
func isWellKnownImage(name string) bool {
	return isOneOf(name, "alpine amazonlinux bash busybox caddy centos debian docker eclipse-temurin elasticsearch "+
		"fedora golang gradle haproxy httpd influxdb mariadb maven memcached mongo mysql nats nginx node openjdk "+
		"php postgres python rabbitmq redis registry rockylinux ruby rust tomcat traefik ubuntu wordpress zookeeper")
}

// isWellKnownAlone leaves out the name that is more often a variable's, as in image = registry + name.
func isWellKnownAlone(text string) bool { return isWellKnownImage(text) && text != "registry" }

// isWellKnownPublisher knows Docker Hub's most used namespaces.
func isWellKnownPublisher(name string) bool {
	return isOneOf(name, "amazon apache bitnami confluentinc curlimages envoyproxy fluent grafana hashicorp istio "+
		"jenkins library linuxserver minio nginxinc nvidia otel portainer prom rancher")
}

func isFileName(name string) bool {
	const endings = ".avif .bmp .conf .css .gif .go .gz .html .ico .img .iso .jar .java .jpeg .jpg .js .json " +
		".log .md .php .png .py .qcow2 .raw .rb .rs .sh .sock .svg .tar .tgz .toml .ts " +
		".txt .vhd .webp .xml .yaml .yml .zip"
	return isOneOf(path.Ext(name), endings)
}

// isOtherSite knows the hosts that start the names of labels, API groups and source repositories.
func isOtherSite(host string) bool {
	isKubernetes := strings.HasSuffix(host, "kubernetes.io") || strings.HasSuffix(host, "k8s.io")
	return isKubernetes && host != "registry.k8s.io" || isOneOf(host, "github.com gitlab.com bitbucket.org golang.org")
}

func isPublicRegistry(host string) bool {
	const hosts = "docker.io ghcr.io quay.io gcr.io registry.k8s.io mcr.microsoft.com public.ecr.aws nvcr.io cgr.dev " +
		"lscr.io registry.gitlab.com registry.redhat.io registry.access.redhat.com docker.elastic.co"
	return isOneOf(host, hosts) ||
		strings.HasSuffix(host, ".gcr.io") ||
		strings.HasSuffix(host, "-docker.pkg.dev") ||
		strings.HasSuffix(host, ".azurecr.io") ||
		strings.Contains(host, ".dkr.ecr.")
}

func hasRegistryName(host string) bool {
	return strings.Contains(host, "registry") || strings.Contains(host, "harbor") || strings.Contains(host, ":")
}

func isVersion(tag string) bool {
	return strings.ContainsAny(tag, "0123456789") || isUsualTag(tag) || isOneOf(tag, "main master dev prod release")
}

func isUsualTag(tag string) bool {
	for part := range strings.SplitSeq(tag, "-") {
		flavor := strings.TrimRight(part, "0123456789.")
		if isOneOf(flavor, "latest stable alpine slim bookworm bullseye trixie jammy noble") {
			return true
		}
	}
	return false
}

// isRelease knows 16 and 7.2, and tells them from the port or the address of a host that is named after its image.
func isRelease(tag string) bool {
	number, _, _ := strings.Cut(tag, "-")
	if major, err := strconv.Atoi(number); err == nil {
		return major < 50
	}
	return isDottedVersion(tag) && strings.Count(number, ".") < 3
}

// isDottedVersion knows 1.2, v1.2.3 and 1.2-rc1.
func isDottedVersion(tag string) bool {
	number, _, _ := strings.Cut(strings.TrimPrefix(tag, "v"), "-")
	return strings.Contains(number, ".") && strings.Trim(number, "0123456789.") == ""
}
