package condition

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/signet-oci/signet/internal/base/strictjson"
)

// scan is a scanner's report, in any format.
type scan struct {
	findings []vulnerability
	// time is the earliest that the report gives, so that wrapping an old report does not renew it.
	time       lapse
	sarifTools []string
}

// madeOn passes over a time that is empty.
func (s *scan) madeOn(times ...string) error {
	for _, text := range times {
		when, err := time.Parse(time.RFC3339, text)
		if err != nil && text != "" {
			return fmt.Errorf("its time %.100q is not an RFC 3339 time", text)
		}
		s.time.at(when.UTC())
	}
	return nil
}

// readScan reads a report, bare or inside cosign's predicate.
func readScan(predicate []byte, sarifTools []string) (*scan, error) {
	members, err := strictjson.Decode[map[string]strictjson.Span](predicate)
	if err != nil {
		return nil, err
	}
	s := &scan{sarifTools: sarifTools}
	_, isWrapped := members["scanner"]
	if isWrapped {
		err = s.readCosign(predicate)
	} else {
		err = s.readReport(predicate)
	}
	if err == nil && slices.ContainsFunc(s.findings, func(found vulnerability) bool { return found.id == "" }) {
		err = errors.New("a finding has no identifier")
	}
	return s, err
}

func (s *scan) readCosign(predicate []byte) error {
	wrapper, err := strictjson.Decode[struct {
		Scanner struct {
			Result strictjson.Span `json:"result"`
		} `json:"scanner"`
		Metadata struct {
			Started  string `json:"scanStartedOn"`
			Finished string `json:"scanFinishedOn"`
		} `json:"metadata"`
	}](predicate)
	if err != nil {
		return err
	}
	report := wrapper.Scanner.Result.In(predicate)
	if len(report) == 0 {
		return errors.New("it has no scanner.result")
	}
	err = s.madeOn(wrapper.Metadata.Started, wrapper.Metadata.Finished)
	if err != nil {
		return err
	}
	return s.readReport(report)
}

func (s *scan) readReport(report []byte) error {
	members, err := strictjson.Decode[map[string]strictjson.Span](report)
	if err != nil {
		return err
	}
	_, isTrivy := members["SchemaVersion"]
	_, isGrype := members["matches"]
	_, isSARIF := members["runs"]
	switch {
	case isTrivy && !isGrype && !isSARIF:
		return s.readTrivy(report)
	case isGrype && !isTrivy && !isSARIF:
		return s.readGrype(report)
	case isSARIF && !isTrivy && !isGrype:
		return s.readSARIF(report)
	}
	return errors.New("it is in an unknown format, not Trivy's JSON, Grype's JSON or SARIF")
}

// trivyReport has no Results if nothing was found.
type trivyReport struct {
	SchemaVersion int
	ArtifactType  string
	CreatedAt     string
	Results       []struct {
		Vulnerabilities []trivyFinding
		SetAside        []struct {
			Type    string
			Finding trivyFinding
		} `json:"ExperimentalModifiedFindings"`
	}
}

type trivyFinding struct {
	VulnerabilityID string
	VendorIDs       []string
	PkgName         string
	PkgIdentifier   struct{ PURL string }
	Severity        string
}

func (f trivyFinding) finding(isSetAside bool) vulnerability {
	return vulnerability{
		id:          f.VulnerabilityID,
		aliases:     f.VendorIDs,
		severity:    SeverityNamed(f.Severity),
		packageName: f.PkgName,
		purl:        f.PkgIdentifier.PURL,
		isSetAside:  isSetAside,
	}
}

func (s *scan) readTrivy(data []byte) error {
	report, err := strictjson.Decode[trivyReport](data)
	if err != nil {
		return err
	}
	if report.SchemaVersion != 2 || report.ArtifactType == "" {
		return errors.New("it is in an unknown format: a report by Trivy has SchemaVersion 2 and an ArtifactType")
	}
	for _, result := range report.Results {
		for _, found := range result.Vulnerabilities {
			s.findings = append(s.findings, found.finding(false))
		}
		for _, modified := range result.SetAside {
			if modified.Type == "vulnerability" {
				s.findings = append(s.findings, modified.Finding.finding(true))
			}
		}
	}
	return s.madeOn(report.CreatedAt)
}

type grypeVulnerability struct {
	ID       string `json:"id"`
	Severity string `json:"severity"`
}

type grypeMatch struct {
	Vulnerability grypeVulnerability   `json:"vulnerability"`
	Related       []grypeVulnerability `json:"relatedVulnerabilities"`
	Artifact      struct {
		Name string `json:"name"`
		PURL string `json:"purl"`
	} `json:"artifact"`
}

func (m grypeMatch) finding(isSetAside bool) vulnerability {
	found := vulnerability{
		id:          m.Vulnerability.ID,
		severity:    SeverityNamed(m.Vulnerability.Severity),
		packageName: m.Artifact.Name,
		purl:        m.Artifact.PURL,
		isSetAside:  isSetAside,
	}
	for _, related := range m.Related {
		found.aliases = append(found.aliases, related.ID)
	}
	return found
}

type grypeReport struct {
	Matches    []grypeMatch `json:"matches"`
	SetAside   []grypeMatch `json:"ignoredMatches"`
	Descriptor struct {
		Timestamp string `json:"timestamp"`
	} `json:"descriptor"`
}

func (s *scan) readGrype(data []byte) error {
	report, err := strictjson.Decode[grypeReport](data)
	if err != nil {
		return err
	}
	if report.Matches == nil {
		return errors.New("its matches are not a list")
	}
	for _, match := range report.Matches {
		s.findings = append(s.findings, match.finding(false))
	}
	for _, match := range report.SetAside {
		s.findings = append(s.findings, match.finding(true))
	}
	return s.madeOn(report.Descriptor.Timestamp)
}
