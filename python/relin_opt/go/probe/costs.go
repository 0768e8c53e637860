package main

import (
	"maps"
	"runtime"
	"slices"
	"time"
)

// costs gives each op's median time in microseconds, for each level from 0 up. A name that ends in "+" is the
// same op on operands of length 3.
func (l *library) costs(repeats int) []map[string]float64 {
	top := l.parameters.MaxLevel()
	if !l.hasLevels {
		return []map[string]float64{l.costsAt(top, repeats)}
	}
	var levels []map[string]float64
	for level := range top + 1 {
		levels = append(levels, l.costsAt(level, repeats))
	}
	return levels
}

// costsAt writes into buffers that exist, as HEIR's code mostly does.
func (l *library) costsAt(level, repeats int) map[string]float64 {
	scale := l.parameters.DefaultScale()
	a, b := l.encrypt(2, level, scale), l.encrypt(3, level, scale)
	long, other := l.product(a, b), l.product(b, b)
	plain, wide := l.encode(4, level, scale), l.encode(4, level, long.Scale)
	type op struct {
		name   string
		length int
		run    func(out ciphertext) error
	}
	ops := []op{
		{"mul", 3, func(out ciphertext) error { return l.Mul(a, b, out) }},
		{"relin", 2, func(out ciphertext) error { return l.Relinearize(long, out) }},
		{"square", 3, func(out ciphertext) error { return l.Mul(a, a, out) }},
		{"add", 2, func(out ciphertext) error { return l.Add(a, b, out) }},
		{"add+", 3, func(out ciphertext) error { return l.Add(long, other, out) }},
		{"rotate", 2, func(out ciphertext) error { return l.rotate(a, out) }},
		{"add_plain", 2, func(out ciphertext) error { return l.Add(a, plain, out) }},
		{"add_plain+", 3, func(out ciphertext) error { return l.Add(other, wide, out) }},
		{"mul_plain", 2, func(out ciphertext) error { return l.Mul(b, plain, out) }},
		{"mul_plain+", 3, func(out ciphertext) error { return l.Mul(long, plain, out) }},
		{"neg", 2, func(out ciphertext) error { return l.Mul(b, -1, out) }},
		{"neg+", 3, func(out ciphertext) error { return l.Mul(other, -1, out) }},
	}
	if l.hasLevels && level > 0 {
		ops = append(ops, op{"rescale", 2, func(out ciphertext) error { return l.Rescale(a, out) }})
		ops = append(ops, op{"rescale+", 3, func(out ciphertext) error { return l.Rescale(long, out) }})
	}
	samples := map[string][]float64{}
	// The ops take turns, so that none runs with its operands in the cache, as none does in a program.
	for range repeats {
		runtime.GC()
		for _, op := range ops {
			out := l.blank(op.length, level)
			out.Copy([]ciphertext{a, long}[op.length-2])
			start := time.Now()
			must(out, op.run(out))
			samples[op.name] = append(samples[op.name], float64(time.Since(start).Nanoseconds())/1e3)
		}
	}
	medians := map[string]float64{}
	for name, times := range samples {
		slices.Sort(times)
		medians[name] = times[len(times)/2]
	}
	if l.Scheme == "ckks" {
		maps.Copy(medians, l.transformCosts(level, min(repeats, 5)))
	}
	return medians
}
