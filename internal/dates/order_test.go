package dates

import (
	"strings"
	"testing"
)

func TestOrderOf(t *testing.T) {
	rising, falling, mixed := Order{Rising: true}, Order{Falling: true, Disordered: true}, Order{Disordered: true}
	for texts, want := range map[string]Order{
		"2024-01-30,2024-01-31,2024-01-31,2024-02-01":     rising,
		"2024-02-01,2024-01-31,2024-01-30":                falling,
		"2/1/2024,1/31/2024,12/29/2023":                   falling,
		"1 Feb 2024,31 Jan 2024,29 Dec 2023":              falling,
		"2024Q2,2024Q1,2023Q4":                            falling,
		"0.3,0.2,0.1":                                     falling,
		"2024-02-01,,2024-01-30":                          {Falling: true, Disordered: true, Gaps: true},
		"2024-02,2024-03,2024-04,2024-05,2024-06,2024-01": mixed,
		"202402,202403,202404,202405,202406,202401":       mixed,
		"3,1,4,2,5":                           mixed,
		"23:57,23:58,23:59,00:00,00:01,00:02": {},
		"0,1,2,0,1,2":                         {},
		"2024-01-30,2024-01-31,not a date":    {Rising: true, Gaps: true},
		"alpha,beta":                          {},
	} {
		if got := OrderOf(strings.Split(texts, ",")); got != want {
			t.Errorf("%s: got %+v, want %+v", texts, got, want)
		}
	}
}
