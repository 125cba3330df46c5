//go:build cgo

package main

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/spdopt/spdopt/internal/call"
)

// request is a call as Python sends it, in JSON. It mirrors Request in spdopt/_core/engine.py.
type request struct {
	Name string
	// Settings are applied in order, so the last of a name counts.
	Settings []setting
	Extras   []string
	Shapes   [][]int
	// Complex says which arrays are complex. It is empty if none is.
	Complex []bool
	// Origin is the index of the first item, if the arrays are a chunk of larger ones.
	Origin []int
	// Whole is then the shape of the first of those.
	Whole []int
	// Advises asks for warnings and advice, which name the keywords.
	Advises bool
}

// newCall returns the requested call with its settings, not yet planned.
func (r *request) newCall() (*call.Call, error) {
	c, err := call.New(r.Name)
	if err != nil {
		return nil, err
	}
	c.Extras, c.Complex = r.Extras, r.Complex
	for _, s := range r.Settings {
		if err := c.Set(s.name, s.value); err != nil {
			return nil, c.InPython(err)
		}
	}
	return c, nil
}

// setting is the name of a flag, with a value for call.Call.Set.
type setting struct {
	name  string
	value any
}

// UnmarshalJSON reads [name, type, value], where the type is Python's name for it.
func (s *setting) UnmarshalJSON(text []byte) error {
	var pythonType string
	var value json.RawMessage
	if err := json.Unmarshal(text, &[]any{&s.name, &pythonType, &value}); err != nil {
		return err
	}
	switch pythonType {
	case "int":
		// An integer that is too large for an int is left to be read as a float64.
		if integer, err := strconv.Atoi(string(value)); err == nil {
			s.value = integer
			return nil
		}
	case "float":
		if number, ok := notFinite[string(value)]; ok {
			s.value = number
			return nil
		}
	}
	return json.Unmarshal(value, &s.value)
}

// notFinite has the floats that JSON lacks, by the strings that stand for them.
var notFinite = map[string]float64{`"nan"`: math.NaN(), `"inf"`: math.Inf(1), `"-inf"`: math.Inf(-1)}
