package workload

import "fmt"

// Counts says what became of the files that were named, or are in a named folder.
type Counts struct {
	// Read files were searched for images, whether or not they had any.
	Read int
	// PassedOver files are documentation, binary or otherwise of no kind that deploys an image.
	PassedOver int
	// Excluded files match a pattern of the user's. ExcludedFolders are not entered, so their files are not counted.
	Excluded, ExcludedFolders int
}

// Add adds other to c.
func (c *Counts) Add(other Counts) {
	c.Read += other.Read
	c.PassedOver += other.PassedOver
	c.Excluded += other.Excluded
	c.ExcludedFolders += other.ExcludedFolders
}

// String is a line such as "files: 12 read, 3 passed over, 1 excluded; folders: 2 excluded".
func (c Counts) String() string {
	line := fmt.Sprintf("files: %d read, %d passed over, %d excluded", c.Read, c.PassedOver, c.Excluded)
	if c.ExcludedFolders > 0 {
		line += fmt.Sprintf("; folders: %d excluded", c.ExcludedFolders)
	}
	return line
}

// counts goes by real paths, so that a file which is reached in two ways counts once.
func (r *reader) counts() Counts {
	counts := r.excluded
	for _, wasRead := range r.files.seen {
		if wasRead {
			counts.Read++
		} else {
			counts.PassedOver++
		}
	}
	return counts
}
