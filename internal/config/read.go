package config

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/kelseyhightower/envconfig"
)

// read takes the settings from the environment one by one, because envconfig stops at the first
// that is wrong, and one start should name them all. A wrong one gets its default.
func (c *Config) read() error {
	var wrong []error
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Config]()) {
		name := field.Tag.Get("envconfig")
		if name == "" {
			continue
		}
		value := reflect.ValueOf(c).Elem().FieldByIndex(field.Index)
		if err := readOne(value, name, field.Tag.Get("default")); err != nil {
			const neverSet = "LINTEL_=" // a variable's name has no equals sign
			wrong = append(wrong, err, readOne(value, neverSet, field.Tag.Get("default")))
		}
	}
	return errors.Join(wrong...)
}

// readOne leaves the value as it is on an error, or if there is neither a variable nor a default.
func readOne(value reflect.Value, name, usual string) error {
	tag := reflect.StructTag(fmt.Sprintf("envconfig:%q default:%q", name, usual))
	alone := reflect.New(reflect.StructOf([]reflect.StructField{{Name: "Value", Type: value.Type(), Tag: tag}}))
	alone.Elem().Field(0).Set(value)
	err := envconfig.Process("", alone.Interface())
	if bad := (*envconfig.ParseError)(nil); errors.As(err, &bad) {
		return fmt.Errorf("%s is %q: %s", name, bad.Value, expectation(bad))
	}
	value.Set(alone.Elem().Field(0))
	return err
}

func expectation(bad *envconfig.ParseError) string {
	switch bad.TypeName {
	case "int":
		return "it must be a whole number"
	case "float64":
		return "it must be a number"
	case "bool":
		return "it must be true or false"
	}
	return bad.Err.Error()
}
