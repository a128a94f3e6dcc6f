package files

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/input/mapping"
)

// Options settle what a file leaves open. The zero value works everything out.
type Options struct {
	Format    string         // "csv", or one of decode.Formats
	Encoding  string         // of text that is not Unicode, such as "windows-1251"
	Location  *time.Location // of times written without a zone; nil is UTC
	DateOrder string         // "dmy", "mdy" or "ymd", for dates such as 01/02/2026
	TimeUnit  string         // of numeric times: "s", "ms", "us", "ns" or "excel"
	Decimal   string         // "point" or "comma"
	Order     string         // "oldest-first" or "newest-first"

	// Columns are given by their header, or by their number from 1.
	TimeColumn, ValueColumn, SeriesColumn string
	LabelColumns                          []string

	// For JSON, and for a record in Schema Registry's framing. Either may be nil.
	Mapping *mapping.Mapping
	Schemas decode.Schemas

	// Now, if set, dates a message that has no time.
	Now func() time.Time
}

// Register defines a flag for each option. Options that are already set are the defaults.
func (o *Options) Register(flags *flag.FlagSet) {
	choice := func(target *string, name, usage string, choices ...string) {
		flags.Func(name, usage+": "+strings.Join(choices, ", "), func(text string) error {
			if text != auto && !slices.Contains(choices, text) {
				return fmt.Errorf("choose from %s", strings.Join(choices, ", "))
			}
			*target = text
			return nil
		})
	}
	choice(&o.Format, "format", "the files' `format`", append(decode.Formats(), "csv")...)
	choice(&o.DateOrder, "date-order", "the `order` of day, month and year in 01/02/26", "dmy", "mdy", "ymd")
	choice(&o.TimeUnit, "time-unit", "the `unit` of times that are numbers", "s", "ms", "us", "ns", excel)
	choice(&o.Decimal, "decimal", "the decimal `mark`", "point", "comma")
	choice(&o.Order, "order", "the `order` of the rows", oldestFirst, newestFirst)
	flags.StringVar(&o.Encoding, "encoding", o.Encoding, "the `code-page` of text that is not Unicode (default windows-1252)")
	flags.StringVar(&o.TimeColumn, "time-column", o.TimeColumn, "the `column` that holds the time, by header or number")
	flags.StringVar(&o.ValueColumn, "value-column", o.ValueColumn, "the one `column` that holds values")
	flags.StringVar(&o.SeriesColumn, "series-column", o.SeriesColumn, "the `column` that names the series")
	flags.Func("label-columns", "the `columns` that are labels, with commas between", func(list string) error {
		o.LabelColumns = strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
		if o.LabelColumns == nil {
			o.LabelColumns = []string{}
		}
		return nil
	})
	flags.Func("mapping", "the YAML `file` that says where JSON objects have their samples", func(path string) (err error) {
		o.Mapping, err = mapping.Load(path)
		return err
	})
	flags.Func("timezone", "the `zone` of times written without one, such as Europe/Berlin", func(name string) (err error) {
		if o.Location, err = time.LoadLocation(name); err != nil {
			return errors.New("not a time zone such as Europe/Berlin or UTC")
		}
		return nil
	})
}

const (
	auto        = "auto"
	excel       = "excel"
	oldestFirst = "oldest-first"
	newestFirst = "newest-first"
)

// given reports whether an option with fixed choices has been chosen.
func given(option string) bool { return option != "" && option != auto }
