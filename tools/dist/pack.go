package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"time"
)

// file is an archive, or a member of one.
type file struct {
	name string
	data []byte
	mode fs.FileMode
}

// fixedTime keeps the time of the build out of the archives. Zip has no earlier date.
var fixedTime = time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)

func packTar(stem string, members []file) (file, error) {
	plain, err := tarOf(members)
	if err != nil {
		return file{}, err
	}
	compressed, err := gzipOf(plain)
	return file{name: stem + ".tar.gz", data: compressed}, err
}

// tarOf takes a member whose name ends in a slash for a folder.
func tarOf(members []file) ([]byte, error) {
	var out bytes.Buffer
	archive := tar.NewWriter(&out)
	for _, member := range members {
		header := &tar.Header{
			Name:    member.name,
			Mode:    int64(member.mode),
			Size:    int64(len(member.data)),
			ModTime: fixedTime,
		}
		if err := archive.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := archive.Write(member.data); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return out.Bytes(), err
}

func gzipOf(data []byte) ([]byte, error) {
	var out bytes.Buffer
	compressed := gzip.NewWriter(&out)
	_, err := compressed.Write(data)
	err = errors.Join(err, compressed.Close())
	return out.Bytes(), err
}

func packZip(stem string, members []file) (file, error) {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, member := range members {
		header := &zip.FileHeader{Name: member.name, Method: zip.Deflate, Modified: fixedTime}
		header.SetMode(member.mode)
		w, err := archive.CreateHeader(header)
		if err != nil {
			return file{}, err
		}
		if _, err := w.Write(member.data); err != nil {
			return file{}, err
		}
	}
	err := archive.Close()
	return file{name: stem + ".zip", data: out.Bytes()}, err
}
