package service

import (
	"errors"
	"fmt"

	"lintel/internal/config"
	"lintel/internal/input/decode"
	"lintel/internal/input/mapping"
	"lintel/internal/input/registry"
)

// Registry returns the client of the Schema Registry, or nil if none is set. It contacts nobody.
func Registry(cfg *config.Config) (*registry.Client, error) {
	c := registry.Config{
		URL: string(cfg.RegistryURL), Username: cfg.RegistryUsername, Password: string(cfg.RegistryPassword), PasswordFile: cfg.RegistryPasswordFile,
		CAFile: cfg.RegistryCAFile, CertFile: cfg.RegistryCertFile, KeyFile: cfg.RegistryKeyFile,
	}
	if c == (registry.Config{}) {
		return nil, nil
	}
	return registry.New(c)
}

// decodeOptions is how the settings say that messages are read.
func (d detection) decodeOptions(cfg *config.Config) (o decode.Options, err error) {
	if o.Format = d.Format; d.Mapping != nil {
		if o.Mapping, err = mapping.Parse(cfg.Mapping, d.Mapping); err != nil {
			err = fmt.Errorf("LINTEL_MAPPING: %w", err)
		}
	}
	schemas, registryErr := Registry(cfg)
	if err := errors.Join(err, registryErr); err != nil {
		return o, err
	}
	if schemas != nil {
		o.Schemas = schemas
	}
	_, err = decode.NewWith(o)
	return o, err
}
