package main

import (
	"log"
	"slices"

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

// library is one scheme with its keys. A message is one number, in every slot.
type library struct {
	evaluator
	parameters rlwe.Parameters
	encryptor  *rlwe.Encryptor
	decryptor  *rlwe.Decryptor
	encode     func(number int64, level int, scale rlwe.Scale) *rlwe.Plaintext
	decode     func(*rlwe.Plaintext) []float64
	hasLevels  bool
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// makeKeys returns those for a relin and for a rotation by 1.
func (l *library) makeKeys() rlwe.EvaluationKeySet {
	generator := rlwe.NewKeyGenerator(l.parameters)
	secret, public := generator.GenKeyPairNew()
	l.encryptor = rlwe.NewEncryptor(l.parameters, public)
	l.decryptor = rlwe.NewDecryptor(l.parameters, secret)
	rotation := generator.GenGaloisKeyNew(l.parameters.GaloisElement(1), secret)
	return rlwe.NewMemEvaluationKeySet(generator.GenRelinearizationKeyNew(secret), rotation)
}

// specialPrimes gives key switching three digits, as HEIR does.
func specialPrimes(primes []int, bits int) []int {
	total := 0
	for _, prime := range primes {
		total += prime
	}
	return slices.Repeat([]int{bits}, max(2, (total+3*bits-1)/(3*bits)))
}

func newReal(logN, depth, scaleBits int) *library {
	primes := append([]int{55}, slices.Repeat([]int{scaleBits}, depth)...)
	literal := ckks.ParametersLiteral{LogN: logN, LogQ: primes, LogP: specialPrimes(primes, 60), LogDefaultScale: scaleBits}
	parameters := must(ckks.NewParametersFromLiteral(literal))
	encoder := ckks.NewEncoder(parameters)
	l := &library{parameters: parameters.Parameters, hasLevels: true}
	l.evaluator = ckks.NewEvaluator(parameters, l.makeKeys())
	l.encode = func(number int64, level int, scale rlwe.Scale) *rlwe.Plaintext {
		plain := ckks.NewPlaintext(parameters, level)
		plain.Scale = scale
		return must(plain, encoder.Encode(slices.Repeat([]float64{float64(number)}, parameters.MaxSlots()), plain))
	}
	l.decode = func(plain *rlwe.Plaintext) []float64 {
		slots := make([]float64, parameters.MaxSlots())
		return must(slots, encoder.Decode(plain, slots))
	}
	return l
}

func newModular(logN, depth int, modulus uint64, isScaleInvariant bool) *library {
	bits, count := 35, depth+1
	if isScaleInvariant {
		// BFV has no levels, so it packs the same modulus into fewer primes.
		bits, count = 60, (bits*count+59)/60
	}
	primes := slices.Repeat([]int{bits}, count)
	literal := bgv.ParametersLiteral{LogN: logN, LogQ: primes, LogP: specialPrimes(primes, bits), PlaintextModulus: modulus}
	parameters := must(bgv.NewParametersFromLiteral(literal))
	encoder := bgv.NewEncoder(parameters)
	l := &library{parameters: parameters.Parameters, hasLevels: !isScaleInvariant}
	l.evaluator = bgv.NewEvaluator(parameters, l.makeKeys(), isScaleInvariant)
	l.encode = func(number int64, level int, scale rlwe.Scale) *rlwe.Plaintext {
		plain := bgv.NewPlaintext(parameters, level)
		plain.Scale = scale
		return must(plain, encoder.Encode(slices.Repeat([]int64{number}, parameters.MaxSlots()), plain))
	}
	l.decode = func(plain *rlwe.Plaintext) []float64 {
		residues := make([]int64, parameters.MaxSlots())
		slots := make([]float64, len(residues))
		for index, residue := range must(residues, encoder.Decode(plain, residues)) {
			slots[index] = float64(residue)
		}
		return slots
	}
	return l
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
