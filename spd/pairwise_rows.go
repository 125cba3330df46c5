package spd

import (
	"context"
	"errors"
	"math"
	"os"

	"github.com/spdopt/spdopt/internal/raw"
)

// rowBlockFloats bounds the rows that Set.Rows holds at once.
var rowBlockFloats = 1 << 22

// selfBlock fills the given rows of the set's own table, from column from on.
func (s *Set) selfBlock(ctx context.Context, rows []float64, from, to int) error {
	pass := pairPass{outer: s, inner: s, from: from, to: to, triangle: true, dst: rows, outerStep: s.count, innerStep: 1}
	if err := pass.run(ctx); err != nil {
		return err
	}
	for i := from; i < to; i++ {
		row := rows[(i-from)*s.count:]
		for j := from; j < i; j++ {
			row[j] = rows[(j-from)*s.count+i]
		}
		row[i] = 0
		if s.faults.status != nil && s.faults.status[i] != OK {
			row[i] = math.NaN()
		}
	}
	return nil
}

// Rows gives emit the table of distances within the set, in order and a block of
// rows at a time, for tables too large to hold. The slice is valid during the
// call. Only half the pairs are computed; if there is more than one block, those
// that a later block needs are kept in a temporary file.
func (s *Set) Rows(ctx context.Context, emit func(rows []float64) error) (err error) {
	height := min(s.count, max(1, rowBlockFloats/max(s.count, 1)))
	rows := make([]float64, height*s.count)
	var spill *raw.Scratch
	if height < s.count {
		spill, err = raw.NewScratch()
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, spill.Close()) }()
	}
	for from := 0; from < s.count; from += height {
		to := min(from+height, s.count)
		if err := s.selfBlock(ctx, rows, from, to); err != nil {
			return err
		}
		if spill != nil {
			if err := s.exchangeBlocks(spill.File, rows, from, height); err != nil {
				return err
			}
		}
		if err := emit(rows[:(to-from)*s.count]); err != nil {
			return err
		}
	}
	return nil
}

// exchangeBlocks fills the square blocks left of the diagonal from the file, and
// writes those right of it there, transposed.
func (s *Set) exchangeBlocks(file *os.File, rows []float64, from, height int) error {
	block := make([]float64, height*height)
	own := from / height
	rowCount := min(height, s.count-from)
	for other := 0; other*height < s.count; other++ {
		low := min(own, other)
		high := max(own, other)
		// The file has the blocks below the diagonal, in row-major order.
		offset := 8 * int64(len(block)) * (int64(high)*int64(high-1)/2 + int64(low))
		columns := rows[other*height:]
		switch {
		case other < own:
			if _, err := file.ReadAt(raw.Bytes(block), offset); err != nil {
				return err
			}
			for i := range rowCount {
				copy(columns[i*s.count:], block[i*height:][:height])
			}
		case other > own:
			for j := range min(height, s.count-other*height) {
				for i := range rowCount {
					block[j*height+i] = columns[i*s.count+j]
				}
			}
			if _, err := file.WriteAt(raw.Bytes(block), offset); err != nil {
				return err
			}
		}
	}
	return nil
}
