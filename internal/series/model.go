package series

import (
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"io/fs"
	"os"

	"lintel/internal/lintel"
	"lintel/internal/support/codec"
)

// family says which forecaster a series uses. Its values are stored, so they never change.
type family uint8

const (
	familyNone family = iota // the series has seen no point
	familyAuto
	familyPaper
	familyFile
)

func (f family) String() string { return [...]string{"none", "auto", "paper", "file"}[f] }

// modelID tells models apart in stored state.
type modelID struct {
	family family
	digest uint64 // of a model file's settings; 0 for the other families
}

// Model is a way to forecast. It never changes, so any number of series may share it.
type Model struct {
	id   modelID
	file lintel.ModelFile
}

var (
	autoModel  = &Model{id: modelID{family: familyAuto}}
	paperModel = &Model{id: modelID{family: familyPaper}}
)

const maxModelFile = 1 << 20

// LoadModel returns the model "auto" or "paper", or reads the JSON file at spec.
func LoadModel(spec string) (*Model, error) {
	switch spec {
	case "auto":
		return autoModel, nil
	case "paper":
		return paperModel, nil
	}
	file, err := readModelFile(spec)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf(`model %q is not "auto", "paper" or the path of a JSON file`, spec)
	}
	if err != nil {
		return nil, fmt.Errorf("model file %s: %w", spec, err)
	}
	return &Model{id: modelID{familyFile, digest(file)}, file: file}, nil
}

func readModelFile(path string) (lintel.ModelFile, error) {
	f, err := os.Open(path)
	if err != nil {
		return lintel.ModelFile{}, err
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, maxModelFile+1))
	if err != nil {
		return lintel.ModelFile{}, err
	}
	if len(data) > maxModelFile {
		return lintel.ModelFile{}, errors.New("it is larger than 1 MiB")
	}
	file, err := lintel.ParseModelFile(data)
	if err == nil && file.Algorithm != "lintel" {
		err = errors.New(`"algorithm" is "intel", which is only a baseline for experiments: set it to "lintel" and remove "window"`)
	}
	return file, err
}

// digest identifies a file's settings, whatever its layout or name.
func digest(file lintel.ModelFile) uint64 {
	c := codec.NewWriter(nil)
	file.Code(c)
	c.Count(&file.PrimedWith, lintel.MaxPrimedWith)
	if file.Mean != nil {
		c.Float64(file.Mean)
	}
	h := fnv.New64a()
	_, _ = h.Write(c.Bytes()) // a hash never fails
	return h.Sum64()
}
