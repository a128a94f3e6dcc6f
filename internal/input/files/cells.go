package files

import "bytes"

// A splitter cuts lines into cells. It follows RFC 4180, and forgives what people type:
// spaces around cells, quotes inside them, and a series' labels left unquoted.
type splitter struct {
	delimiter byte
	cells     [][]byte
	unquoted  []byte
}

// split returns the cells of a line, valid until the next call. open reports that the
// line ended inside quotes.
func (s *splitter) split(line []byte) (cells [][]byte, open bool) {
	s.cells, s.unquoted = s.cells[:0], s.unquoted[:0]
	if s.delimiter == ' ' {
		line = bytes.TrimRight(line, " ")
	}
	for {
		for len(line) > 0 && line[0] == ' ' {
			line = line[1:]
		}
		var cell []byte
		if len(line) > 0 && line[0] == '"' {
			cell, line, open = s.quoted(line)
		} else {
			end := s.cellEnd(line)
			cell, line = line[:end], line[end:]
		}
		s.cells = append(s.cells, trim(cell))
		if len(line) == 0 {
			return s.cells, open
		}
		line = line[1:]
	}
}

// cellEnd returns the length of the unquoted cell that line begins with.
func (s *splitter) cellEnd(line []byte) int {
	end := bytes.IndexByte(line, s.delimiter)
	if end < 0 {
		return len(line)
	}
	if end > 0 && line[end-1] == '"' && bytes.IndexByte(line[:end], '{') >= 0 { // inside cpu{a="1",b="2"}
		if i := bytes.Index(line[end:], []byte(`"}`)); i >= 0 {
			return end + i + s.plainEnd(line[end+i:])
		}
	}
	return end
}

func (s *splitter) plainEnd(line []byte) int {
	if end := bytes.IndexByte(line, s.delimiter); end >= 0 {
		return end
	}
	return len(line)
}

// quoted reads the quoted cell that line begins with. rest begins at the delimiter.
func (s *splitter) quoted(line []byte) (cell, rest []byte, open bool) {
	start := len(s.unquoted)
	for rest = line[1:]; ; {
		i := bytes.IndexByte(rest, '"')
		if i < 0 {
			return line, nil, true
		}
		s.unquoted, rest = append(s.unquoted, rest[:i]...), rest[i+1:]
		if len(rest) > 0 && rest[0] == '"' {
			s.unquoted, rest = append(s.unquoted, '"'), rest[1:]
			continue
		}
		if end := s.plainEnd(rest); len(trim(rest[:end])) == 0 {
			return s.unquoted[start:], rest[end:], false
		}
		s.unquoted = append(s.unquoted, '"') // a quote that was not doubled
	}
}

// trim is bytes.TrimSpace, but quick for the many cells that need none.
func trim(cell []byte) []byte {
	if len(cell) == 0 || cell[0]-'!' < 0x5f && cell[len(cell)-1]-'!' < 0x5f {
		return cell
	}
	return bytes.Trim(bytes.TrimSpace(cell), "\ufeff\u200b\x00\x1a")
}

// A row is the cells of one record.
type row [][]byte

// cell returns the i-th cell. A row that is too short has empty ones.
func (r row) cell(i int) []byte {
	if uint(i) < uint(len(r)) {
		return r[i]
	}
	return nil
}

// width returns the number of cells up to the last that is not empty.
func (r row) width() int {
	n := len(r)
	for n > 0 && len(r[n-1]) == 0 {
		n--
	}
	return n
}
