// Command sample writes the synthetic trials that the documentation uses.
//
//	go run ./examples/sample examples/trials.npy
//
// There are 24 trials of 6 channels and 200 samples. Even and odd trials differ in
// which source is strong, and one sample in 25 is an artefact.
package main

import (
	"log"
	"math"
	"math/rand/v2"
	"os"

	"github.com/spdopt/spdopt/npy"
)

const trials, channels, samples = 24, 6, 200

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: sample FILE.npy")
	}
	rng := rand.New(rand.NewPCG(1, 2))
	values := make([]float64, trials*channels*samples)
	for trial := range trials {
		for t := range samples {
			gain := 1.0
			if rng.IntN(25) == 0 {
				gain = 8
			}
			for source := range channels {
				x := gain * rng.NormFloat64()
				if source == 3*(trial%2) {
					x *= 2.5
				}
				for channel := range channels {
					values[(trial*channels+channel)*samples+t] += x * math.Pow(0.5, math.Abs(float64(channel-source)))
				}
			}
		}
	}
	if err := npy.WriteFile(os.Args[1], values, []int{trials, channels, samples}); err != nil {
		log.Fatal(err)
	}
}
