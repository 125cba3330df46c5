// Package param describes the settings of losses, penalties and solvers. Each is a field
// of problems.Problem or of solvers.Settings, whose zero value means the default.
package param

import (
	"cmp"
	"reflect"
	"slices"
	"sync/atomic"
)

// Parameter is one setting.
type Parameter struct {
	// Field names it in the public struct. Flag is empty if only Go can set it.
	Field, Flag, Help string
	// Choices lists the values of a name.
	Choices []string

	// place is one more than the field's index, once that has been looked up.
	place atomic.Int32
}

func (p *Parameter) String() string { return cmp.Or(p.Flag, p.Field) }

// Use is how a loss, a penalty or a solver takes a parameter.
type Use struct {
	*Parameter
	// Default, if not nil, replaces a zero.
	Default any
	// Within holds a number that is given. The zero value means Positive.
	Within Range
	// When, if not nil, says whether the use applies. Of a parameter's uses, the first
	// that applies counts.
	When func(Values) bool
}

// Owner is the part that the records of losses, penalties and solvers share.
type Owner struct {
	Name string
	Uses []Use
}

func (o *Owner) owner() *Owner { return o }

// Record is a loss, a penalty or a solver.
type Record interface{ owner() *Owner }

// Find returns the record of the given name, or nil.
func Find[R Record, N ~string](records []R, name N) (found R) {
	if k := slices.IndexFunc(records, func(r R) bool { return r.owner().Name == string(name) }); k >= 0 {
		found = records[k]
	}
	return found
}

// Names lists the records' names.
func Names[N ~string, R Record](records []R) (names []N) {
	for _, r := range records {
		names = append(names, N(r.owner().Name))
	}
	return names
}

// Owners returns the shared part of each record.
func Owners[R Record](records []R) (owners []*Owner) {
	for _, r := range records {
		owners = append(owners, r.owner())
	}
	return owners
}

// Parameters lists, once each, the parameters that the owners use.
func Parameters(owners ...*Owner) (all []*Parameter) {
	for _, owner := range owners {
		for _, use := range owner.Uses {
			if !slices.Contains(all, use.Parameter) {
				all = append(all, use.Parameter)
			}
		}
	}
	return all
}

// Values is a public struct, seen through its parameters.
type Values struct{ fields reflect.Value }

// Of takes a pointer to the struct.
func Of(settings any) Values { return Values{reflect.ValueOf(settings).Elem()} }

// Field returns a parameter's field.
func (v Values) Field(p *Parameter) reflect.Value {
	if p.place.Load() == 0 {
		field, _ := v.fields.Type().FieldByName(p.Field)
		p.place.Store(int32(field.Index[0] + 1))
	}
	return v.fields.Field(int(p.place.Load() - 1))
}

// Has reports whether a parameter is given. An array is if it has a shape.
func (v Values) Has(p *Parameter) bool {
	field := v.Field(p)
	if field.Kind() == reflect.Struct {
		field = field.FieldByName("Shape")
	}
	return !field.IsZero()
}

// Number returns a parameter that is a float64 or an int.
func (v Values) Number(p *Parameter) float64 {
	field := v.Field(p)
	if field.CanInt() {
		return float64(field.Int())
	}
	return field.Float()
}

// Set converts a value to the parameter's type, and stores it.
func (v Values) Set(p *Parameter, value any) {
	field := v.Field(p)
	field.Set(reflect.ValueOf(value).Convert(field.Type()))
}

// Applying returns the uses that count.
func (v Values) Applying(uses []Use) (applying []Use) {
	for _, use := range uses {
		if !Takes(applying, use.Parameter) && (use.When == nil || use.When(v)) {
			applying = append(applying, use)
		}
	}
	return applying
}

// Takes reports whether one of the uses is of p.
func Takes(uses []Use, p *Parameter) bool {
	return slices.ContainsFunc(uses, func(use Use) bool { return use.Parameter == p })
}
