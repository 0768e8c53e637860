package main

import (
	"slices"

	"github.com/tuneinsight/lattigo/v6/circuits/ckks/bootstrapping"
	"github.com/tuneinsight/lattigo/v6/core/rlwe"
	"github.com/tuneinsight/lattigo/v6/schemes/bgv"
	"github.com/tuneinsight/lattigo/v6/schemes/ckks"
)

type ciphertext = *rlwe.Ciphertext

// evaluator is what the schemes share.
type evaluator interface {
	Add(a ciphertext, b rlwe.Operand, out ciphertext) error
	Sub(a ciphertext, b rlwe.Operand, out ciphertext) error
	Mul(a ciphertext, b rlwe.Operand, out ciphertext) error
	Relinearize(a, out ciphertext) error
	Rescale(a, out ciphertext) error
	Automorphism(a ciphertext, element uint64, out ciphertext) error
}

// settings are those of a library. A prime is given by its bits.
type settings struct {
	Scheme     string
	LogN       int
	LogQ, LogP []int
	Modulus    uint64
	ScaleBits  int
	Rotations  []int
	Bootstraps bool
	// Folder has the keys, unless new ones are to be made.
	Folder string
}

// library is one scheme with its keys.
type library struct {
	evaluator
	settings
	keys
	parameters   rlwe.Parameters
	encryptor    *rlwe.Encryptor
	decryptor    *rlwe.Decryptor
	bootstrapper *bootstrapping.Evaluator
	encodeSlots  func(slots []float64, level int, scale rlwe.Scale) *rlwe.Plaintext
	decode       func(*rlwe.Plaintext) []float64
	slots        int
	hasLevels    bool
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// heirSettings are like those that HEIR picks for a depth, with a key for a rotation by 1.
func heirSettings(scheme string, logN, depth, scaleBits int, modulus uint64) settings {
	primes, special := append([]int{55}, slices.Repeat([]int{scaleBits}, depth)...), 60
	switch scheme {
	case "bgv":
		primes, special = slices.Repeat([]int{35}, depth+1), 35
	case "bfv":
		// BFV has no levels, so it packs the same modulus into fewer primes.
		primes = slices.Repeat([]int{60}, (35*(depth+1)+59)/60)
	}
	return settings{scheme, logN, primes, specialPrimes(primes, special), modulus, scaleBits, []int{1}, false, ""}
}

// specialPrimes gives key switching three digits, as HEIR does.
func specialPrimes(primes []int, bits int) []int {
	total := 0
	for _, prime := range primes {
		total += prime
	}
	return slices.Repeat([]int{bits}, max(2, (total+3*bits-1)/(3*bits)))
}

func newLibrary(s settings) *library {
	if s.Scheme == "ckks" {
		return newReal(s)
	}
	return newModular(s)
}

func newReal(s settings) *library {
	literal := ckks.ParametersLiteral{LogN: s.LogN, LogQ: s.LogQ, LogP: s.LogP, LogDefaultScale: s.ScaleBits}
	parameters := must(ckks.NewParametersFromLiteral(literal))
	encoder := ckks.NewEncoder(parameters, 53)
	l := &library{settings: s, parameters: parameters.Parameters, slots: parameters.MaxSlots(), hasLevels: true}
	l.setUpKeys()
	l.evaluator = ckks.NewEvaluator(parameters, l.evaluation)
	if s.Bootstraps {
		l.setUpBootstraps(must(bootstrapping.NewParametersFromLiteral(parameters, bootstrapping.ParametersLiteral{LogN: &s.LogN})))
	}
	l.encodeSlots = func(slots []float64, level int, scale rlwe.Scale) *rlwe.Plaintext {
		plain := ckks.NewPlaintext(parameters, level)
		plain.Scale = scale
		return must(plain, encoder.Encode(slots, plain))
	}
	l.decode = func(plain *rlwe.Plaintext) []float64 {
		slots := make([]float64, l.slots)
		return must(slots, encoder.Decode(plain, slots))
	}
	return l
}

func newModular(s settings) *library {
	literal := bgv.ParametersLiteral{LogN: s.LogN, LogQ: s.LogQ, LogP: s.LogP, PlaintextModulus: s.Modulus}
	parameters := must(bgv.NewParametersFromLiteral(literal))
	encoder := bgv.NewEncoder(parameters)
	l := &library{settings: s, parameters: parameters.Parameters, slots: parameters.MaxSlots(), hasLevels: s.Scheme == "bgv"}
	l.setUpKeys()
	l.evaluator = bgv.NewEvaluator(parameters, l.evaluation, !l.hasLevels)
	l.encodeSlots = func(slots []float64, level int, scale rlwe.Scale) *rlwe.Plaintext {
		plain := bgv.NewPlaintext(parameters, level)
		plain.Scale = scale
		return must(plain, encoder.Encode(converted[int64](slots), plain))
	}
	l.decode = func(plain *rlwe.Plaintext) []float64 {
		residues := make([]int64, l.slots)
		return converted[float64](must(residues, encoder.Decode(plain, residues)))
	}
	return l
}

func converted[To, From int64 | float64](numbers []From) []To {
	results := make([]To, len(numbers))
	for index, number := range numbers {
		results[index] = To(number)
	}
	return results
}

// encode puts one number in every slot.
func (l *library) encode(number int64, level int, scale rlwe.Scale) *rlwe.Plaintext {
	return l.encodeSlots(slices.Repeat([]float64{float64(number)}, l.slots), level, scale)
}

func (l *library) encrypt(number int64, level int, scale rlwe.Scale) ciphertext {
	return must(l.encryptor.EncryptNew(l.encode(number, level, scale)))
}

func (l *library) blank(length, level int) ciphertext {
	return rlwe.NewCiphertext(l.parameters, length-1, level)
}

func (l *library) product(a ciphertext, b rlwe.Operand) ciphertext {
	out := l.blank(3, a.Level())
	return must(out, l.Mul(a, b, out))
}

func (l *library) rotate(a, out ciphertext) error {
	return l.Automorphism(a, l.parameters.GaloisElement(1), out)
}
