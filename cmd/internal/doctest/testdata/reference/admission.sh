# runs whole
export NO_PROXY=localhost
