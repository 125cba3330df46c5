package workbook

import (
	"regexp"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// dateAndTime is the built-in number format "m/d/yy hh:mm".
const dateAndTime = 22

// markDates gives every style of dates or times the format dateAndTime, and the others none.
// A formatted number then has a colon only if it is a date.
func markDates(file *excelize.File) (found bool) {
	if file.Styles == nil || file.Styles.CellXfs == nil {
		return false
	}
	// Letters in quotes, in brackets or after an escape are not fields of a date.
	literals := regexp.MustCompile(`"[^"]*"|\[[^]]*]|[\\_*].`)
	custom := map[int]bool{} // whether each custom format shows a date or time
	if formats := file.Styles.NumFmts; formats != nil {
		for _, format := range formats.NumFmt {
			code := strings.ToLower(literals.ReplaceAllString(format.FormatCode, ""))
			custom[format.NumFmtID] = strings.ContainsAny(code, "ymdhs")
		}
		file.Styles.NumFmts = nil
	}
	for k, style := range file.Styles.CellXfs.Xf {
		if style.NumFmtID == nil {
			continue
		}
		isDate, isCustom := custom[*style.NumFmtID]
		file.Styles.CellXfs.Xf[k].NumFmtID = new(0)
		if isDate || !isCustom && isBuiltInDate(*style.NumFmtID) {
			file.Styles.CellXfs.Xf[k].NumFmtID = new(dateAndTime)
			found = true
		}
	}
	return found
}

// isBuiltInDate reports whether a built-in number format shows a date or time, in any locale.
func isBuiltInDate(id int) bool {
	return 14 <= id && id <= 22 || 27 <= id && id <= 36 || 45 <= id && id <= 47 || 50 <= id && id <= 58 ||
		71 <= id && id <= 81
}

// formatDate writes a count of days in the manner of ISO 8601.
func formatDate(days float64, from1904 bool) string {
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if days < 60 { // Excel counts a 29 February 1900.
		epoch = epoch.AddDate(0, 0, 1)
	}
	const millisecondsPerDay = 24 * 60 * 60 * 1000
	moment := time.UnixMilli(epoch.UnixMilli() + int64(days*millisecondsPerDay+0.5)).UTC()
	if days < 1 {
		return moment.Format("15:04:05.999")
	}
	return strings.TrimSuffix(moment.Format("2006-01-02 15:04:05.999"), " 00:00:00")
}
