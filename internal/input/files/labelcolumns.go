package files

import (
	"bytes"
	"slices"
	"strings"
)

// findLabels takes the columns that are named like labels, and then any that tell apart
// rows which would else be one series at one time.
func (p *planner) findLabels(named []*column, hasValue bool) {
	if p.LabelColumns == nil {
		named = p.free(func(c *column) bool {
			return slices.Contains(labelNames, c.simple) && (c.kind > numberCell || hasValue) ||
				slices.Contains(seriesNames, c.simple) && c.kind == textCell
		})
	}
	for _, c := range named {
		p.addLabel(c)
	}
	if p.LabelColumns != nil {
		return
	}
	isName := func(c *column) bool {
		return c.kind == textCell || c.kind == numberCell && strings.HasSuffix(c.simple, "id") && c.simple != "id"
	}
	clashes := p.clashes(nil)
	for _, c := range slices.Concat(p.free(isName), p.free((*column).repeatsWholeNumbers)) {
		if c.assigned || !p.many(clashes) {
			continue
		}
		// Numbers that may be a series of their own must do the whole job.
		if left := p.clashes(c); left < clashes && (isName(c) || hasValue || left == 0 && len(p.free(isNumeric)) > 1) {
			clashes = left
			p.addLabel(c)
			p.note("the column %q tells apart rows with one time: taking it for a label", c.header)
		}
	}
}

func isNumeric(c *column) bool { return c.kind == numberCell }

// repeatsWholeNumbers reports whether the column could number things, such as cores.
func (c *column) repeatsWholeNumbers() bool {
	seen := map[string]bool{}
	for _, cell := range c.cells {
		if len(cell) == 0 || len(bytes.Trim(cell, decimalDigits)) > 0 {
			return false
		}
		seen[string(cell)] = true
	}
	return 2*len(seen) <= len(c.cells)
}

func (p *planner) addLabel(c *column) {
	c.assigned = true
	p.labels = append(p.labels, labelColumn{c.index, []byte(c.header), c.simple == "labels" || c.simple == "tags"})
}

// clashes counts the rows of the head that repeat the time and series of another.
func (p *planner) clashes(extra *column) int {
	parts := []int{p.time, p.clock, p.series}
	for _, label := range p.labels {
		parts = append(parts, label.index)
	}
	if extra != nil {
		parts = append(parts, extra.index)
	}
	seen := map[string]bool{}
	for r := range p.rows {
		var key []byte
		for _, i := range parts {
			if i >= 0 {
				key = append(append(key, p.columns[i].cells[r]...), 0)
			}
		}
		seen[string(key)] = true
	}
	return p.rows - len(seen)
}

// many reports whether there are more clashes than the odd repeated row explains.
func (p *planner) many(clashes int) bool { return clashes > 0 && 3*clashes >= p.rows }

func (p *planner) noteClashes() {
	if clashes := p.clashes(nil); p.many(clashes) && clashes > 2 {
		p.note("%d of the first %d rows repeat the series and time of another; if they are different series, use --label-columns", clashes, p.rows)
	}
}
