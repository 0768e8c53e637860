package main

import (
	"math"
	"slices"
)

// rules tries each way to use a long ciphertext, and says whether it is "right", "wrong" or "refused".
func (l *library) rules() map[string]string {
	top, scale := l.parameters.MaxLevel(), l.parameters.DefaultScale()
	two, three := l.encrypt(2, top, scale), l.encrypt(3, top, scale)
	six, nine := l.product(two, three), l.product(three, three)
	// Short, but at a product's scale.
	five := l.encrypt(5, top, six.Scale)

	verdicts := map[string]string{}
	try := func(name string, wanted float64, out ciphertext, op func(out ciphertext) error) {
		isWrong := func(slot float64) bool { return !(math.Abs(slot-wanted) < 1e-3) }
		switch {
		case op(out) != nil:
			verdicts[name] = "refused"
		case slices.ContainsFunc(l.decode(l.decryptor.DecryptNew(out)), isWrong):
			verdicts[name] = "wrong"
		default:
			verdicts[name] = "right"
		}
	}
	long := func() ciphertext { return l.blank(3, top) }
	try("long + long", 15, long(), func(out ciphertext) error { return l.Add(six, nine, out) })
	try("long - long", -3, long(), func(out ciphertext) error { return l.Sub(six, nine, out) })
	try("long + short", 11, long(), func(out ciphertext) error { return l.Add(six, five, out) })
	try("short + long", 11, long(), func(out ciphertext) error { return l.Add(five, six, out) })
	try("long - short", 1, long(), func(out ciphertext) error { return l.Sub(six, five, out) })
	try("short - long", -1, long(), func(out ciphertext) error { return l.Sub(five, six, out) })
	try("long + plain", 10, long(), func(out ciphertext) error { return l.Add(six, l.encode(4, top, six.Scale), out) })
	try("long - plain", 2, long(), func(out ciphertext) error { return l.Sub(six, l.encode(4, top, six.Scale), out) })
	try("long * plain", 24, long(), func(out ciphertext) error { return l.Mul(six, l.encode(4, top, scale), out) })
	try("long * short", 12, l.blank(4, top), func(out ciphertext) error { return l.Mul(six, two, out) })
	try("rotate long", 6, long(), func(out ciphertext) error { return l.rotate(six, out) })
	try("rescale long", 6, six.CopyNew(), func(out ciphertext) error { return l.Rescale(out, out) })
	try("relin long", 6, l.blank(2, top), func(out ciphertext) error { return l.Relinearize(six, out) })
	try("relin short", 2, l.blank(2, top), func(out ciphertext) error { return l.Relinearize(two, out) })
	try("short + short into a used long buffer", 5, nine.CopyNew(), func(out ciphertext) error { return l.Add(two, three, out) })
	return verdicts
}
