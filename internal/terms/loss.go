package terms

import (
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
)

// Losses is the catalogue, without Custom.
var Losses = []*Loss{
	&gaussLoss,
	&studentLoss,
	&tylerLoss,
	&mcdLoss,
	&glassoLoss,
	&meanLoss,
	&medianLoss,
	&trimmedMeanLoss,
	&feasibleLoss,
	&traceDCLoss,
	&logDetCubicLoss,
	&logDetQuarticLoss,
	&logDetDistLoss,
	&broadcastLoss,
}

// FindLoss returns the loss of the given name, which may be Custom's, or nil.
func FindLoss[N ~string](name N) *Loss {
	if string(name) == Custom.Name {
		return &Custom
	}
	return param.Find(Losses, name)
}

// Owners lists whatever takes a field of problems.Problem.
var Owners = append(param.Owners(Penalties), param.Owners(Losses)...)

// Item is what a loss takes from the input's last axes.
type Item uint8

// The kinds of item.
const (
	Matrix         Item = iota // (n, n)
	Signal                     // (n, T)
	MatrixOrSignal             // a covariance, or a signal that stands for its own
	Group                      // (K, n, n)
)

// Loss is the record of a loss: its name, parameters, traits and constructor.
type Loss struct {
	param.Owner
	Item Item
	// Members, if not zero, is the only size of group that it takes.
	Members int
	// Complex says that it takes complex items. Its value on their real forms must then be twice
	// the complex loss.
	Complex bool
	// Robust says that it weighs a signal's samples by their distances.
	Robust bool
	// FitsMissing says that it takes items with gaps, if asked to.
	FitsMissing bool
	// TrimsSamples says that it leaves out Trim of a signal's samples. It then takes no weights and no
	// cross-validation, and its defaults are the joint centre and the target mad.
	TrimsSamples bool
	// Penalty is its default, or nil if it takes none.
	Penalty *Penalty
	// PenaltyBuiltIn says that its own λ weighs a penalty, which cannot be switched off or replaced.
	PenaltyBuiltIn bool
	// Parts says what it consists of. Its Constraints count for each member.
	Parts iterate.Structure
	// Complete, if not nil, checks the parameters against the size of a group, and fills in the
	// defaults that depend on it.
	Complete func(c *param.Checker, members int)
	// new builds it for one worker. It may also set o's penalty, scaleFree and finish.
	new func(o *Objective, lanes int) loss
}

// loss is the part of a problem that comes from its item.
type loss interface {
	// stage loads the items from s.first on. It sets s.scatter if the loss takes a penalty, and
	// either s.start or s.root. It notes bad items in s.verdicts and s.unsolvable.
	stage(s *staging)
	// evaluate sets the values and gradients of f and h, which start at zero, in the live lanes.
	evaluate(p *iterate.Point, live []bool)
}

var (
	smooth             = iterate.Structure{Smooth: true}
	differenceOfConvex = iterate.Structure{Smooth: true, Proximal: true, Subtracted: true}
)
