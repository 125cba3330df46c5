package reuse

import (
	"slices"
	"testing"
)

func TestStoreHandsOutZeroedAndSeparateMemory(t *testing.T) {
	var s Store
	for round, length := range []int{4, 2, 4, 9, 0, 3} {
		if round == 3 {
			New(&s, "another type takes the first slot")
		}
		first, second := Slice[int](&s, length), Slice[int](&s, length)
		for _, numbers := range [][]int{first, second} {
			if !slices.Equal(numbers, make([]int, length)) || cap(numbers) != length {
				t.Fatalf("round %d: got %v, with room for %d", round, numbers, cap(numbers))
			}
			for k := range numbers {
				numbers[k] = 1
			}
		}
		s.Reset()
	}
}

func TestPoolHandsOutZeros(t *testing.T) {
	var p Pool[int]
	for range 10 {
		x := p.Get()
		if *x != 0 {
			t.Fatalf("got %d", *x)
		}
		*x = 1
		p.Put(x)
	}
}
