package main

type (
	// register is a virtual register. The instruction set maps them to real ones when a routine ends.
	register = any
	vector   = register // one float64 per lane
	mask     = register // one truth value per lane
)

// operation is what an instruction does with two operands.
type operation int

const (
	assign operation = iota
	add
	subtract
	times
	divide
	// On vectors, minimum and maximum return the second operand where either is NaN.
	minimum
	maximum
	and
	or
	addBits
	subtractBits
	// The shifts take a number.
	shiftLeft
	shiftRight
)

// fusion is a product and a sum that round once, and update x.
type fusion int

const (
	plusProduct      fusion = iota // x += a·b
	minusProduct                   // x −= a·b
	productPlus                    // x = x·a + b
	productTakenFrom               // x = b − x·a
	productMinus                   // x = x·a − b
)

// comparison is false for NaN.
type comparison int

const (
	equal comparison = iota
	less
)

// isa is what an instruction set supplies. The other operations of a machine are built on it.
type isa interface {
	routineOps
	integerOps
	vectorOps
	laneOps
}

type routineOps interface {
	// architecture is a value of GOARCH.
	architecture() string
	begin(name, signature string)
	// slot returns where an argument lies in memory. It may be changed there.
	slot(name string) address
	// end returns from the routine, with the result unless that is nil.
	end(result integer)
	// assembly returns the file that holds all the routines.
	assembly() ([]byte, error)
}

// Here a source is a number, a register or an address.
type integerOps interface {
	// integerRegister returns a new virtual register.
	integerRegister() register
	// locate returns an address as an integer.
	locate(a address) register
	// change combines dst, a register or an address, with x. At most one of them is an address.
	change(how operation, dst, x source)
	// multiplied returns x·y, of which only y may be a number.
	multiplied(x, y source) register
	assignUnlessZero(flags, dst, x register)

	// place defines the label at the next instruction.
	place(label string)
	jumpIfZero(x register, label string)
	jumpUnlessPositive(x register, label string)
	// jumpIfLess jumps if x < y has the given truth value.
	jumpIfLess(truth bool, x, y source, label string)
	// countDown subtracts one, and jumps unless that leaves zero.
	countDown(x register, label string)
}

type vectorOps interface {
	// vector returns a new virtual register.
	vector() vector
	load(a address) vector
	broadcast(a address) vector
	store(a address, x vector)
	// storeFirst stores lane 0 alone.
	storeFirst(a address, x vector)
	// prefetch asks for a line in the second-level cache. It cannot fault.
	prefetch(a address)
	// prefetchNear is prefetch for the first-level cache.
	prefetchNear(a address)
	// pattern returns the given bits in every lane.
	pattern(bits uint64) vector
	// laneNumbers returns k in lane k.
	laneNumbers() vector

	set(dst, x vector)
	// combine sets dst to the result of the operation on a and b.
	combine(how operation, dst, a vector, b source)
	fuse(how fusion, x, a vector, b source)
	sqrt(x vector) vector
	abs(x vector) vector
	negate(x vector) vector
	// inverseRoot returns 1/√x, to about an ulp, for a positive normal x.
	inverseRoot(x vector) vector
	// root returns √x, to about an ulp, for a positive normal x.
	root(x vector) vector

	// These work on one float64, in a register that no other operation accepts.
	loadOne(a address) register
	storeOne(a address, x register)
	addOne(x register, a source) // x += a
	mulOne(x register, a source) // x ·= a
}

type laneOps interface {
	compare(a vector, how comparison, b vector) mask
	// nonzero is false for NaN.
	nonzero(x vector) mask
	either(a, b mask) mask
	// choose returns a where the mask holds and b elsewhere.
	choose(where mask, a, b vector) vector
	// mulWhere returns a·b where the mask holds and 0 elsewhere.
	mulWhere(where mask, a, b vector) vector
	// lanesOf returns an integer that is zero if the mask holds nowhere.
	lanesOf(where mask) integer
	// transpose exchanges the lanes and the vectors of a square block.
	transpose(rows []vector) []vector
	// sumEach takes a vector for each lane, and returns in lane k the sum of the k-th.
	sumEach(rows []vector) vector
	// exchange puts lane k of x in lane k XOR apart, for a power of two below the width.
	exchange(x vector, apart int) vector
}
