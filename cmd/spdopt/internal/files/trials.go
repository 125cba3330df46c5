package files

import (
	"math"
	"slices"
)

// The sample of a three-axis array is a few sheets along its first axis, each of a few rows.
const sampledSheets, sampledRows, sampledColumns = 6, 16, 256

// TrialsLast reports whether a sample of a three-axis array is independent along the last axis,
// as trials are and samples seldom, and correlated along the first, as channels are and trials
// are not. A stream is not examined.
func (in *Input) TrialsLast() (bool, error) {
	if len(in.dims) != 3 || in.stream || slices.Min(in.dims) < 2 {
		return false, nil
	}
	var sheets []sheet
	for k := range min(in.dims[0], sampledSheets) {
		s, err := in.sampleSheet(k)
		if err != nil {
			return false, err
		}
		if s.standardise(in.Field.Parts()) {
			sheets = append(sheets, s)
		}
	}
	// One lag alone would miss a rhythm of a quarter of the sampling rate.
	serial := 0.0
	for lag := 1; lag <= 3; lag++ {
		sum := 0.0
		for _, s := range sheets {
			r, _ := s.correlate(s, lag)
			sum += r
		}
		serial = max(serial, math.Abs(sum)/float64(len(sheets)))
	}
	pairs, correlated := 0, 0
	for k, a := range sheets {
		for _, b := range sheets[:k] {
			// A response that all trials share shows along time as much as between them, and
			// a copy of a trial is no channel.
			r, noise := a.correlate(b, 0)
			pairs++
			if math.Abs(r) > max(4*noise, 2*serial) && math.Abs(r) < 1-1e-6 {
				correlated++
			}
		}
	}
	return 3*correlated > pairs, nil
}

// sheet has a row for each part of a sampled row.
type sheet [][]float64

// sampleSheet reads the start of a few rows, evenly spaced, at index k of the first axis.
func (in *Input) sampleSheet(k int) (sheet, error) {
	rows, columns := in.dims[1], in.dims[2]
	var s sheet
	count, values := min(rows, sampledRows), make([]complex128, min(columns, sampledColumns))
	for i := range count {
		if err := in.ReadComplex(values, (k*rows+i*rows/count)*columns); err != nil {
			return nil, err
		}
		parts := sheet{make([]float64, len(values)), make([]float64, len(values))}
		for j, z := range values {
			parts[0][j], parts[1][j] = real(z), imag(z)
		}
		s = append(s, parts[:in.Field.Parts()]...)
	}
	return s, nil
}

// standardise centres the rows and the columns, which removes offsets and a common reference under
// either reading, and scales the sheet to norm 1. It fails if little is left, or it is not finite.
func (s sheet) standardise(parts int) bool {
	means, before := make([][2]float64, len(s[0])), 0.0
	for i, row := range s {
		sum := 0.0
		for _, x := range row {
			sum += x
		}
		for j := range row {
			before += row[j] * row[j]
			row[j] -= sum / float64(len(row))
			means[j][i%parts] += row[j] / float64(len(s)/parts)
		}
	}
	after := 0.0
	for i, row := range s {
		for j := range row {
			row[j] -= means[j][i%parts]
			after += row[j] * row[j]
		}
	}
	scale := 1 / math.Sqrt(after)
	for _, row := range s {
		for j := range row {
			row[j] *= scale
		}
	}
	return after > 1e-20*before
}

// correlate returns the correlation of standardised sheets, with other's columns shifted by lag,
// and its standard error if the columns are independent.
func (s sheet) correlate(other sheet, lag int) (r, noise float64) {
	for j := range len(s[0]) - lag {
		product := 0.0
		for i, row := range s {
			product += row[j] * other[i][j+lag]
		}
		r, noise = r+product, noise+product*product
	}
	return r, math.Sqrt(noise)
}
