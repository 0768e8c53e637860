package main

import (
	"runtime"
	"slices"
	"time"

	"github.com/tuneinsight/lattigo/v6/circuits/ckks/lintrans"
	"github.com/tuneinsight/lattigo/v6/schemes/ckks"
)

// The timed transforms have up to this many baby steps and giant steps, counting the step of 0.
const stride = 8

// transformRotations are those that transformCosts needs keys for.
func transformRotations() []int {
	var amounts []int
	for step := 1; step < stride; step++ {
		amounts = append(amounts, step, step*stride)
	}
	return amounts
}

// transformCosts times four linear transforms, and solves for the microseconds of their four parts.
func (l *library) transformCosts(level, repeats int) map[string]float64 {
	a := l.encrypt(2, level, l.parameters.DefaultScale())
	evaluator := lintrans.NewEvaluator(l.evaluator.(*ckks.Evaluator))
	timed := func(babies, giants int) float64 {
		var amounts []int
		for index := range babies * giants {
			amounts = append(amounts, index/babies*stride+index%babies)
		}
		transform := lintrans.NewTransformation(l.parameters, lintrans.Parameters{
			DiagonalsIndexList: amounts,
			LevelQ:             level,
			LevelP:             l.parameters.MaxLevelP(),
			Scale:              l.parameters.DefaultScale(),
			LogDimensions:      a.LogDimensions,
		})
		transform.N1 = stride
		// Memory that was never written is read faster than real diagonals are.
		for _, diagonal := range transform.Vec {
			diagonal.Q.CopyLvl(level, a.Value[0])
		}
		var times []float64
		for range repeats {
			runtime.GC()
			start := time.Now()
			must(evaluator.EvaluateNew(a, transform))
			times = append(times, float64(time.Since(start).Nanoseconds())/1e3)
		}
		return slices.Min(times)
	}
	one, babies, giants, all := timed(1, 1), timed(stride, 1), timed(1, stride), timed(stride, stride)
	const steps = stride - 1
	diagonal := (all - babies - giants + one) / (steps * steps)
	return map[string]float64{
		"transform.base":       one - diagonal,
		"transform.baby_step":  (babies-one)/steps - diagonal,
		"transform.giant_step": (giants-one)/steps - diagonal,
		"transform.diagonal":   diagonal,
	}
}
