package config

import (
	"cmp"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"

	"lintel/internal/series"
)

// Setting describes one setting for the help.
type Setting struct {
	Name, Default, Meaning string
}

// Settings lists every setting.
func Settings() []Setting {
	var settings []Setting
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Config]()) {
		if field.Tag.Get("envconfig") == "" {
			continue
		}
		s := Setting{field.Tag.Get("envconfig"), cmp.Or(field.Tag.Get("default"), field.Tag.Get("shown"), "none"), field.Tag.Get("desc")}
		if field.Name == "Sensitivity" {
			s.Default = fmt.Sprint(series.DefaultSensitivity)
		}
		settings = append(settings, s)
	}
	return settings
}

// Unknown lists the LINTEL_ variables in the environment that are no setting, and so are
// likely misspelt. They are no error, because Kubernetes adds some for a service named lintel.
func Unknown() []string {
	settings := Settings()
	var unknown []string
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		rest, ours := strings.CutPrefix(name, "LINTEL_")
		foreign := strings.HasPrefix(rest, "TEST_") || strings.HasPrefix(rest, "PORT") || strings.HasPrefix(rest, "SERVICE_")
		if ours && !foreign && !slices.ContainsFunc(settings, func(s Setting) bool { return s.Name == name }) {
			unknown = append(unknown, name)
		}
	}
	return unknown
}
