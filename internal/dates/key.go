package dates

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	clockPattern = regexp.MustCompile(`(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?.*`)
	fieldPattern = regexp.MustCompile(`\d+|[a-z]{3,}`)
	months       = strings.Fields("jan feb mar apr may jun jul aug sep oct nov dec")
)

// sortKey returns numbers that sort as the date does, or nil if its fields cannot be in that order.
func sortKey(text, order string) []float64 {
	if x, err := strconv.ParseFloat(text, 64); err == nil {
		return []float64{x}
	}
	text = strings.ToLower(text)
	key := make([]float64, 6)
	if clock := clockPattern.FindStringSubmatch(text); clock != nil {
		for k := range 3 {
			key[3+k], _ = strconv.ParseFloat(clock[1+k], 64) // No seconds are 0.
		}
		if clock[4] != "" {
			key[3] = math.Mod(key[3], 12)
		}
		if clock[4] == "pm" {
			key[3] += 12
		}
		text = strings.TrimSuffix(text, clock[0])
		if text == "" {
			return key
		}
	}
	fields := fieldPattern.FindAllString(text, -1)
	if len(fields) == 2 {
		order = strings.Replace(order, "d", "", 1)
	}
	if len(fields) != len(order) {
		return nil
	}
	for k, field := range fields {
		x, err := strconv.Atoi(field)
		role := order[k]
		switch {
		case err != nil:
			x = 1 + slices.Index(months, field[:3])
			if x == 0 || role != 'm' {
				return nil
			}
		case role == 'y' && len(field) == 2:
			x = 1950 + (x+50)%100
		case role == 'y' && len(field) < 2, role == 'd' && x > 31, role == 'm' && x > 12 && !strings.ContainsAny(text, "tw"):
			return nil
		}
		key[strings.IndexByte("ymd", order[k])] = float64(x)
	}
	return key
}
