// Command worker times spdopt's calls for command compare, which builds it against this
// checkout and against an earlier commit.
package main

import (
	"log"

	"github.com/spdopt/spdopt/bench/internal/job"
)

func main() {
	if err := job.Serve(job.Ours); err != nil {
		log.Fatal(err)
	}
}
