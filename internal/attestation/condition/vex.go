package condition

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/package-url/packageurl-go"

	"github.com/signet-oci/signet/internal/base/strictjson"
)

// vexDocument is OpenVEX 0.2.
type vexDocument struct {
	Context    string         `json:"@context"`
	Timestamp  time.Time      `json:"timestamp"`
	Statements []vexStatement `json:"statements"`
}

type vexStatement struct {
	Vulnerability struct {
		Name    string   `json:"name"`
		Aliases []string `json:"aliases"`
	} `json:"vulnerability"`
	Products      []vexComponent `json:"products"`
	Status        string         `json:"status"`
	Justification string         `json:"justification"`
	Impact        string         `json:"impact_statement"`
	Updated       time.Time      `json:"last_updated"`
	Timestamp     time.Time      `json:"timestamp"`
}

func (s vexStatement) clears() bool { return s.Status == "not_affected" || s.Status == "fixed" }

func (s vexStatement) lacksReason() bool {
	return s.Status == "not_affected" && s.Justification+s.Impact == ""
}

func (s vexStatement) names(id string) bool {
	return strings.EqualFold(s.Vulnerability.Name, id) || containsFold(s.Vulnerability.Aliases, id)
}

type vexComponent struct {
	ID          string `json:"@id"`
	Identifiers struct {
		PURL string `json:"purl"`
	} `json:"identifiers"`
	Hashes        map[string]string `json:"hashes"`
	Subcomponents []vexComponent    `json:"subcomponents"`
}

// vex is what the trusted documents say of one artifact.
type vex struct {
	documents []vexDocument
	// hash is the hex of the artifact's digest.
	repository, hash string
	now              time.Time
}

func readVEX(in Input) (vex, error) {
	_, hash, _ := strings.Cut(in.Digest.String(), ":")
	v := vex{repository: in.Repository, hash: hash, now: in.Now}
	for _, data := range in.VEX {
		document, err := strictjson.Decode[vexDocument](data)
		if err != nil {
			return v, err
		}
		if !strings.HasPrefix(document.Context+"/", "https://openvex.dev/ns/") {
			return v, errors.New("its @context is not OpenVEX's")
		}
		if slices.ContainsFunc(document.Statements, vexStatement.lacksReason) {
			return v, errors.New("a not_affected statement has neither a justification nor an impact_statement")
		}
		v.documents = append(v.documents, document)
	}
	return v, nil
}

func (v vex) clears(found vulnerability) bool {
	for _, document := range v.documents {
		if !found.isExcused(func(id string) bool { return v.clearsIn(document, id, found) }) {
			return false
		}
	}
	return len(v.documents) > 0
}

// clearsIn goes by the document's latest statement on the finding. Several of one time must agree.
// One that does not clear it counts under any of the finding's identifiers.
func (v vex) clearsIn(document vexDocument, id string, found vulnerability) bool {
	var latest time.Time
	var cleared, seen bool
	for _, statement := range document.Statements {
		clears := statement.clears()
		namesAny := statement.names(found.id) || slices.ContainsFunc(found.aliases, statement.names)
		isAbout := statement.names(id) || !clears && namesAny
		if !isAbout || !v.covers(statement, found) {
			continue
		}
		when := v.timeOf(statement, document)
		switch {
		case !seen || when.After(latest):
			cleared = clears
			latest = when
		case when.Equal(latest):
			cleared = cleared && clears
		}
		seen = true
	}
	return cleared
}

// timeOf dates a statement that does not clear a finding as late as it can be.
func (v vex) timeOf(statement vexStatement, document vexDocument) time.Time {
	issued := cmp.Or(statement.Timestamp, document.Timestamp)
	switch {
	case statement.clears():
		return issued
	case issued.IsZero():
		return v.now
	case statement.Updated.After(issued):
		return statement.Updated
	}
	return issued
}

// covers reports whether a statement is about the finding's package in this artifact.
// One without products is about the subject of its attestation.
// If the scan does not identify the package, any package may be the one that is affected, and none is cleared.
func (v vex) covers(statement vexStatement, found vulnerability) bool {
	isPackage := func(c vexComponent) bool {
		wanted, err := packageurl.FromString(c.purl())
		actual, actualErr := packageurl.FromString(found.purl)
		if actualErr != nil {
			return !statement.clears() && wanted.Type != packageurl.TypeOCI
		}
		return err == nil && matchesPackage(wanted, actual)
	}
	for _, product := range statement.Products {
		inScope := len(product.Subcomponents) == 0 || slices.ContainsFunc(product.Subcomponents, isPackage)
		if inScope && (v.isArtifact(product, statement.clears()) || isPackage(product)) {
			return true
		}
	}
	return len(statement.Products) == 0
}

// isArtifact takes the image's bare name too. To clear a finding, nothing beside the name may point elsewhere.
func (v vex) isArtifact(product vexComponent, toClear bool) bool {
	hasHash := product.Hashes["sha-256"] == v.hash || product.Hashes["sha-512"] == v.hash
	if hasHash || strings.HasSuffix(product.ID, ":"+v.hash) {
		return true
	}
	image, err := packageurl.FromString(product.purl())
	if err != nil || image.Type != packageurl.TypeOCI {
		return false
	}
	if image.Version != "" {
		return strings.HasSuffix(image.Version, ":"+v.hash)
	}
	mayBeAnother := len(product.Hashes) > 0 || slices.ContainsFunc(image.Qualifiers, v.mayExclude)
	return image.Name == path.Base(v.repository) && (!toClear || !mayBeAnother)
}

// mayExclude holds for any qualifier but the artifact's own repository, since its tags and platform are not known.
func (v vex) mayExclude(qualifier packageurl.Qualifier) bool {
	location := qualifier.Value
	rest, isDockerHub := strings.CutPrefix(location, "index.docker.io/")
	if isDockerHub {
		location = "docker.io/" + rest
	}
	isOwn := location == v.repository || location == path.Dir(v.repository)
	return qualifier.Key != "repository_url" || !isOwn
}

func (c vexComponent) purl() string { return cmp.Or(c.Identifiers.PURL, c.ID) }
