//go:build !unix

package job

import "time"

var launch = time.Now()

// processorTime is the elapsed time here.
func processorTime() time.Duration { return time.Since(launch) }
