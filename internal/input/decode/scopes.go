package decode

import (
	"go.opentelemetry.io/collector/pdata/pcommon"
)

// A scopedRun is the samples of one OTLP metric.
type scopedRun struct {
	name     string
	scope    pcommon.InstrumentationScope
	from, to int
}

// separateScopes adds a label to the series that a message has in more than one scope.
// All others keep their identity.
func (d *Decoder) separateScopes() {
	several := false
	for _, run := range d.runs {
		several = several || run.scope.Name() != d.runs[0].scope.Name() || run.scope.Version() != d.runs[0].scope.Version()
	}
	if several {
		d.separateBy("otel_scope_name", pcommon.InstrumentationScope.Name)
		d.separateBy("otel_scope_version", pcommon.InstrumentationScope.Version)
	}
}

func (d *Decoder) separateBy(label string, of func(pcommon.InstrumentationScope) string) {
	if d.abandoned {
		return
	}
	// Few names are in two scopes, and looking at names first spares looking at every series.
	names := d.scopeNames.reset()
	for _, run := range d.runs {
		names.add(run.name, of(run.scope))
	}
	if len(names.shared) == 0 {
		return
	}
	series := new(owners).reset()
	for _, run := range d.runs {
		for i := run.from; i < run.to && names.shared[run.name]; i++ {
			series.add(string(d.samples[i].Series), of(run.scope))
		}
	}
	for _, run := range d.runs {
		for i := run.from; i < run.to && !d.abandoned && names.shared[run.name]; i++ {
			if s := &d.samples[i]; series.shared[string(s.Series)] {
				d.identity.Reset()
				name := d.identity.Split(s.Series)
				d.identity.Add([]byte(label), []byte(of(run.scope)))
				if identity := d.newIdentity(name); identity != nil {
					s.Series = identity
				} else if !d.abandoned {
					d.abandon("%s is in two scopes, and past a limit with a label for its scope", excerpt(name))
				}
			}
		}
	}
}

// owners finds the keys that are added with more than one owner.
type owners struct {
	first  map[string]string
	shared map[string]bool
}

func (o *owners) reset() *owners {
	if o.first == nil {
		o.first, o.shared = map[string]string{}, map[string]bool{}
	}
	clear(o.first)
	clear(o.shared)
	return o
}

func (o *owners) add(key, owner string) {
	if first, ok := o.first[key]; !ok {
		o.first[key] = owner
	} else if first != owner {
		o.shared[key] = true
	}
}
