package signedjson

import (
	"cmp"
	"errors"
	"strconv"
	"strings"
)

const (
	maxInteger = 1<<53 - 1
	maxDigits  = 16 // of maxInteger
)

var (
	errFraction = errors.New("is not an integer")
	errRange    = errors.New("is out of range")
)

// appendInteger appends the value of a well-formed JSON number. It works on the
// digits, so nothing is rounded and the time does not depend on the exponent.
func appendInteger(out []byte, number string) ([]byte, error) {
	mantissa, negative := strings.CutPrefix(number, "-")
	exponent := ""
	if at := strings.IndexAny(mantissa, "eE"); at >= 0 {
		mantissa, exponent = mantissa[:at], mantissa[at+1:]
	}
	whole, fraction, _ := strings.Cut(mantissa, ".")
	digits := strings.TrimLeft(whole+fraction, "0")
	if digits == "" {
		return append(out, '0'), nil
	}
	// ParseInt clamps an exponent beyond 32 bits, which MaxSize digits cannot make up for.
	power, _ := strconv.ParseInt(cmp.Or(exponent, "0"), 10, 32)
	significant := strings.TrimRight(digits, "0")
	zeros := power - int64(len(fraction)) + int64(len(digits)-len(significant))
	switch {
	case zeros < 0:
		return nil, errFraction
	case int64(len(significant))+zeros > maxDigits:
		return nil, errRange
	}
	value, _ := strconv.ParseInt(significant, 10, 64) // at most maxDigits digits
	for range zeros {
		value *= 10
	}
	if value > maxInteger {
		return nil, errRange
	}
	if negative {
		value = -value
	}
	return strconv.AppendInt(out, value, 10), nil
}
