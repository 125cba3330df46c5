package table

import (
	"math"
	"math/big"
	"math/bits"
)

const (
	// So many significant digits fit in a uint64.
	maxDigits = 19
	// maxPower bounds the powers of ten that readDecimal takes.
	maxPower = 64
)

// readDecimal reads the usual number, such as -1.5e3 with the given decimal mark, to the bits that
// strconv.ParseFloat gives, in a fraction of its time. It declines anything else, numbers with
// many digits or a large exponent, and the few that lie too near halfway between two float64s.
func readDecimal(cell string, mark byte) (x float64, ok bool) {
	if cell == "" {
		return 0, false
	}
	// Signs come at random, so this is written for the compiler to need no branch.
	var start, negative int
	if cell[0] == '-' {
		negative = 1
	}
	if cell[0] == '+' {
		start = 1
	}
	start += negative
	mantissa, at := readDigits(cell, start, 0)
	digits, power := at-start, 0
	if at < len(cell) && cell[at] == mark {
		first := at + 1
		mantissa, at = readFraction(cell, first, mantissa)
		digits += at - first
		power = first - at
	}
	if digits == 0 || digits > maxDigits && digits-leadingZeros(cell[start:at], mark) > maxDigits {
		return 0, false
	}
	if at == len(cell) && digits < len(wholePowers) {
		// Both numbers are exact, so the quotient is rounded only once.
		quotient := float64(int64(mantissa)) / float64(int64(wholePowers[-power]))
		return math.Float64frombits(math.Float64bits(quotient) | uint64(negative)<<63), true
	}
	if at < len(cell) {
		exponent, isExponent := readExponent(cell[at:])
		if !isExponent {
			return 0, false
		}
		power += exponent
	}
	magnitude, ok := nearestFloat(mantissa, power)
	return math.Float64frombits(magnitude | uint64(negative)<<63), ok
}

// readDigits appends to a number the digits from an index on, and returns the index after them.
func readDigits(text string, at int, number uint64) (uint64, int) {
	for ; at < len(text) && isDigit(text[at]); at++ {
		number = 10*number + uint64(text[at]-'0')
	}
	return number, at
}

// readFraction is readDigits for long runs, which it takes eight digits at a time.
func readFraction(text string, at int, number uint64) (uint64, int) {
	for ; at+8 <= len(text); at += 8 {
		word := wordAt(text, at) ^ '0'*ones
		if !areDigits(word) {
			return readDigits(text, at, number)
		}
		number = number*1e8 + joinDigits(word)
	}
	// The rest is the end of the text's last word. A loop over it would end at a place that is hard to predict.
	if len(text) >= 8 {
		rest := len(text) - at
		word := (wordAt(text, len(text)-8) ^ '0'*ones) &^ (math.MaxUint64 >> (8 * rest))
		if areDigits(word) {
			return number*wholePowers[rest] + joinDigits(word), len(text)
		}
	}
	return readDigits(text, at, number)
}

// wholePowers has 10^k at k.
var wholePowers = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12}

// areDigits reports whether every byte is below 10. Only such a byte stays below 16 when 6 is added.
func areDigits(word uint64) bool { return (word|(word+6*ones))&(0xf0*ones) == 0 }

// joinDigits returns the number whose digits are a word's bytes. Neighbours join into numbers of two digits,
// then of four, and then of eight.
func joinDigits(word uint64) uint64 {
	word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
	word = (word*100 + word>>16) & 0x0000ffff0000ffff
	return (word*10000 + word>>32) & 0xffffffff
}

// leadingZeros counts the zeros before the first other digit.
func leadingZeros(digits string, mark byte) (zeros int) {
	for _, c := range []byte(digits) {
		if c == '0' {
			zeros++
		} else if c != mark {
			break
		}
	}
	return zeros
}

// readExponent reads a whole text such as e-05, with at most three digits.
func readExponent(text string) (exponent int, ok bool) {
	if len(text) < 2 || text[0] != 'e' && text[0] != 'E' {
		return 0, false
	}
	start, sign := 1, 1
	if text[1] == '-' {
		sign = -1
	}
	if !isDigit(text[1]) {
		start = 2
	}
	size, end := readDigits(text, start, 0)
	isSigned := start == 1 || sign < 0 || text[1] == '+'
	return sign * int(size), isSigned && end == len(text) && end > start && end-start <= 3
}

// powerOfTen is mantissa·2^exponent, rounded down. The mantissa's top bit is set.
type powerOfTen struct {
	mantissa uint64
	exponent int
}

// powersOfTen has 10^k at maxPower + k.
var powersOfTen = func() (powers [2*maxPower + 1]powerOfTen) {
	// The scale makes the least power a whole number of over 64 bits.
	const scale = 4*maxPower + 64
	ten, rounded := big.NewInt(10), new(big.Int)
	power := new(big.Int).Exp(ten, big.NewInt(maxPower), nil)
	power.Lsh(power, scale)
	for k := len(powers) - 1; k >= 0; k-- {
		dropped := power.BitLen() - 64
		powers[k] = powerOfTen{rounded.Rsh(power, uint(dropped)).Uint64(), dropped - scale}
		power.Quo(power, ten)
	}
	return powers
}()

// nearestFloat returns the bits of the float64 nearest to mantissa·10^power, by the first step of Eisel and Lemire's
// method. The top word of the product with a truncated power is less than 2 below the exact one. That
// decides the rounding, unless the bits to be dropped are at a half or just under it.
func nearestFloat(mantissa uint64, power int) (float uint64, ok bool) {
	if mantissa == 0 {
		return 0, true
	}
	if power < -maxPower || power > maxPower {
		return 0, false
	}
	ten, shift := powersOfTen[maxPower+power], bits.LeadingZeros64(mantissa)
	product, _ := bits.Mul64(mantissa<<(shift&63), ten.mantissa)
	// The product has 63 or 64 bits, of which 53 are kept.
	dropped := 10 + product>>63
	half := uint64(1) << (dropped - 1)
	rest := product & (2*half - 1)
	kept := product>>dropped + rest>>(dropped-1)
	// The result is kept·2^exponent. Its leading bit adds one to the field of the exponent, or two after a carry.
	const bias = 1023 + 52
	exponent := ten.exponent + 64 - shift + int(dropped)
	return uint64(exponent+bias-1)<<52 + kept, half-rest > 1
}
