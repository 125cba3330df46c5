package terms

import "github.com/spdopt/spdopt/internal/param"

// The centres of a signal.
const (
	MeanCenter   = "mean"
	MedianCenter = "median"
	JointCenter  = "joint"
)

var centering = param.Use{Parameter: &param.Parameter{
	Field: "Center", Flag: "center", Help: "what is subtracted from a signal (default mean)", Choices: []string{MeanCenter, MedianCenter, JointCenter},
}}
