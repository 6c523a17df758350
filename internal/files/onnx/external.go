package onnx

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/veriloop/veriloop/internal/files/text"
)

// A store reads the weights that a model keeps in other files. The model names
// them, so it gets nothing but plain files in its own folder.
type store struct {
	folder string // empty if the model is no file
	names  []string
}

// read returns size bytes from the place that a tensor's external_data gives.
func (s *store) read(place map[string]string, size int) ([]byte, error) {
	name := strings.TrimPrefix(place["location"], "./")
	if s.folder == "" || !filepath.IsLocal(name) || strings.ContainsAny(name, `/\`) {
		return nil, fmt.Errorf("its weights are in %.80q, which is not in the model's own folder\n"+
			"hint: save the model as one file, as with torch.onnx.export(…, external_data=False)", place["location"])
	}
	data, err := readPart(filepath.Join(s.folder, name), place, size)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // without the name, which may not be fit to print
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = errors.New("there is no such file\nhint: copy it into the model's folder, under that name")
	}
	if err != nil {
		return nil, fmt.Errorf("its weights are in %.80q: %w", name, err)
	}
	if !slices.Contains(s.names, name) {
		s.names = append(s.names, name)
	}
	return data, nil
}

func readPart(path string, place map[string]string, size int) ([]byte, error) {
	f, fileSize, err := openPlain(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if fileSize > maxBytes {
		return nil, fmt.Errorf("the file is larger than the limit of %s", text.Bytes(maxBytes))
	}
	if fileSize < 1024 {
		start := make([]byte, len(lfsMark))
		if n, _ := f.ReadAt(start, 0); string(start[:n]) == lfsMark {
			return nil, errLFS
		}
	}
	offset, err := byteCount(place["offset"], 0)
	if err != nil {
		return nil, err
	}
	length, err := byteCount(place["length"], int64(size))
	if err != nil {
		return nil, err
	}
	if length != int64(size) || offset > fileSize-length {
		return nil, fmt.Errorf("the tensor needs %d bytes and claims %d from byte %d on, in a file of %d\nhint: the two files must be of one export", size, length, offset, fileSize)
	}
	data := make([]byte, size)
	_, err = f.ReadAt(data, offset)
	return data, err
}

func byteCount(written string, fallback int64) (int64, error) {
	if written == "" {
		return fallback, nil
	}
	n, err := strconv.ParseInt(written, 10, 64)
	if err != nil || n < 0 {
		return 0, fmt.Errorf("%.40q is no number of bytes", written)
	}
	return n, nil
}

// openPlain refuses a link, which could lead anywhere, and a pipe or a device,
// which could block.
func openPlain(path string) (_ *os.File, size int64, _ error) {
	errNotPlain := errors.New("that is a link, a folder or a device, and not a plain file\nhint: copy the file itself into the model's folder")
	named, err := os.Lstat(path)
	if err != nil {
		return nil, 0, err
	}
	if !named.Mode().IsRegular() {
		return nil, 0, errNotPlain
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	if opened, err := f.Stat(); err != nil || !os.SameFile(named, opened) {
		return nil, 0, errors.Join(errNotPlain, f.Close())
	}
	return f, named.Size(), nil
}
