package table

import (
	"math/bits"
	"strings"
	"unicode"
	"unicode/utf8"
)

// scanner cuts a text into records as encoding/csv does with lazy quotes, but copies only the cells
// that have a doubled quote or several lines. Blanks before a cell are skipped, unless tabs delimit.
type scanner struct {
	delimiter byte
	// line is what is left of the present line, without its end, and rest is the text after that.
	line, rest string
	// ended says that the present line has an end, and number counts it from 1.
	ended  bool
	number int
}

func (s *scanner) nextLine() {
	s.line, s.rest, s.ended = strings.Cut(s.rest, "\n")
	s.number++
	if s.delimiter == ' ' {
		s.line = strings.ReplaceAll(s.line, "\t", " ")
	}
}

// nextRow reads a record, and appends its trimmed cells to the given memory.
func (s *scanner) nextRow(cells []string) row {
	s.nextLine()
	r := row{line: s.number}
	line, delimiters := s.line, uint64(s.delimiter)*ones
	for more := true; more; {
		if s.delimiter != '\t' && line != "" && !isVisible(line[0]) {
			line = strings.TrimLeftFunc(line, unicode.IsSpace)
		}
		var cell string
		if line != "" && line[0] == '"' {
			s.line = line[1:]
			cell, more = s.quotedCell()
			line = s.line
		} else {
			end := 0
			// For so short a search, a call of strings.IndexByte costs more than the search.
			for ; end+8 <= len(line); end += 8 {
				if found := zeroBytes(wordAt(line, end) ^ delimiters); found != 0 {
					end += bits.TrailingZeros64(found) / 8
					break
				}
			}
			for end < len(line) && line[end] != s.delimiter {
				end++
			}
			cell, more = line[:end], end < len(line)
			if more {
				line = line[end+1:]
			}
		}
		if cell != "" && (!isVisible(cell[0]) || !isVisible(cell[len(cell)-1])) {
			cell = strings.Trim(strings.TrimSpace(cell), "\uFEFF\u200B")
		}
		cells = append(cells, cell)
	}
	r.cells, r.spansLines = cells, s.number > r.line
	return r
}

// ones has 1 in every byte of a word.
const ones = 0x0101010101010101

// wordAt returns eight bytes of a text, with the first as the lowest.
func wordAt(text string, at int) uint64 {
	b := text[at : at+8]
	return uint64(b[0]) | uint64(b[1])<<8 | uint64(b[2])<<16 | uint64(b[3])<<24 |
		uint64(b[4])<<32 | uint64(b[5])<<40 | uint64(b[6])<<48 | uint64(b[7])<<56
}

// zeroBytes returns a word whose lowest bit that is set lies in the first byte that is zero, or else 0.
func zeroBytes(word uint64) uint64 { return (word - ones) &^ word & (0x80 * ones) }

// isVisible reports whether a byte is ASCII, and certainly no blank.
func isVisible(c byte) bool { return c > ' ' && c < utf8.RuneSelf }

// quotedCell reads on from an opening quote, and reports whether another cell follows. Only a quote
// before a delimiter or the end of a line closes the cell, and so does the end of the text.
func (s *scanner) quotedCell() (cell string, more bool) {
	var earlier strings.Builder
	finish := func(last string) string {
		if earlier.Len() == 0 {
			return last
		}
		return earlier.String() + last
	}
	for {
		text, after, hasQuote := strings.Cut(s.line, `"`)
		switch {
		case !hasQuote && s.ended:
			earlier.WriteString(text)
			earlier.WriteByte('\n')
			s.nextLine()
		case after == "":
			return finish(text), false
		case after[0] == s.delimiter:
			s.line = after[1:]
			return finish(text), true
		default:
			earlier.WriteString(text)
			earlier.WriteByte('"')
			s.line = strings.TrimPrefix(after, `"`)
		}
	}
}
