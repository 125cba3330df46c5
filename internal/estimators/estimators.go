// Package estimators lists the estimators of covariance, for validation and for help, and
// implements auto.
package estimators

import "strings"

// Record describes an estimator.
type Record struct {
	Name, About string
}

// All has every estimator that spd.Covariance takes. The first is the default.
var All = []Record{
	{"scm", "the sample covariance, divided by T"},
	{"cov", "the sample covariance, divided by T - 1"},
	{"corr", "the correlation"},
	{"lwf", "Ledoit-Wolf shrinkage"},
	{"oas", "oracle approximating shrinkage"},
	{"auto", "robust and shrunk by the data, with nothing to tune"},
}

// Names returns the estimators' names.
func Names() []string {
	names := make([]string, len(All))
	for k, record := range All {
		names[k] = record.Name
	}
	return names
}

// Choices returns the names as a phrase: "a, b or c".
func Choices() string {
	names := Names()
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " or " + names[last]
}
