// Package param describes the settings of losses, penalties and solvers. Each is a field
// of problems.Problem or of solvers.Settings, whose zero value means the default.
//
// A [Parameter] names such a field, with its flag and its help. The record of a loss, a penalty or a
// solver embeds an [Owner], which lists a [Use] for each parameter that it takes, with its default and
// its range. [Values] reads and writes the fields, and a [Checker] checks them and fills in defaults.
//
// This package declares no parameter. A new one goes beside the record that uses it, in package terms
// or iterate.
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
	// Choices, if not nil, lists the values that a string may have.
	Choices []string

	// index caches the field's index in the struct, plus 1. It is zero until the first look-up.
	index atomic.Int32
}

func (p *Parameter) String() string { return cmp.Or(p.Flag, p.Field) }

// Use is how a loss, a penalty or a solver takes a parameter.
type Use struct {
	*Parameter
	// Default, if not nil, replaces a zero.
	Default any
	// Within is the range that a given float must lie in. The zero value means Positive.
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
func Find[R Record, N ~string](records []R, name N) R {
	for _, r := range records {
		if r.owner().Name == string(name) {
			return r
		}
	}
	var none R
	return none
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

// Of returns the Values of the struct that settings points to.
func Of(settings any) Values { return Values{reflect.ValueOf(settings).Elem()} }

// Field returns a parameter's field.
func (v Values) Field(p *Parameter) reflect.Value {
	if p.index.Load() == 0 {
		field, _ := v.fields.Type().FieldByName(p.Field)
		p.index.Store(int32(field.Index[0] + 1))
	}
	return v.fields.Field(int(p.index.Load() - 1))
}

// Has reports whether a parameter is given: its field is not zero or, for an array, has a shape.
func (v Values) Has(p *Parameter) bool {
	field := v.Field(p)
	if field.Kind() == reflect.Struct {
		field = field.FieldByName("Shape")
	}
	return !field.IsZero()
}

// HasAny reports whether the parameter of one of the uses is given.
func (v Values) HasAny(uses []Use) bool {
	return slices.ContainsFunc(uses, func(use Use) bool { return v.Has(use.Parameter) })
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
	field, given := v.Field(p), reflect.ValueOf(value)
	// Convert allocates, so the commonest defaults do without it.
	switch {
	case field.CanFloat() && given.CanFloat():
		field.SetFloat(given.Float())
	case field.CanFloat() && given.CanInt():
		field.SetFloat(float64(given.Int()))
	case field.CanInt() && given.CanInt():
		field.SetInt(given.Int())
	default:
		field.Set(given.Convert(field.Type()))
	}
}

// appendApplying appends, for each parameter that is not yet there, the first of its uses whose When holds.
func (v Values) appendApplying(applying, uses []Use) []Use {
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
