package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"runtime/debug"

	"github.com/tuneinsight/lattigo/v6/core/rlwe"
)

// request is one op. Ciphertexts are known by their numbers.
type request struct {
	Op       string
	Operands []int
	Plain    []float64
	By       int
	// Bytes are a ciphertext to read, or the secret key for one decryption.
	Bytes []byte
	// Folder is where to save the keys.
	Folder string
	// Free lists the ciphertexts that will not be asked for again.
	Free []int
}

type reply = map[string]any

// serve reads settings and then ops from stdin, and answers each with one line. All is JSON.
func serve() {
	input, output := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	var l *library
	answer := func(job func() reply) {
		// One bad query must not end a server.
		defer func() {
			if cause := recover(); cause != nil {
				must(0, output.Encode(reply{"Refusal": fmt.Sprint(cause)}))
			}
		}()
		must(0, output.Encode(job()))
	}
	var s settings
	must(0, input.Decode(&s))
	answer(func() reply {
		l = newLibrary(s)
		return reply{"Version": version(), "Primes": l.parameters.Q()}
	})
	values := map[int]ciphertext{}
	for number := 0; input.More(); number++ {
		var r request
		must(0, input.Decode(&r))
		var operands []ciphertext
		for _, operand := range r.Operands {
			operands = append(operands, values[operand])
		}
		for _, dead := range r.Free {
			delete(values, dead)
		}
		answer(func() reply {
			switch r.Op {
			case "hand_over":
				return reply{"Bytes": l.handOver()}
			case "save":
				l.save(r.Folder)
				return reply{}
			case "write":
				return reply{"Bytes": must(operands[0].MarshalBinary())}
			case "is_fresh":
				return reply{"Fresh": l.isFresh(operands[0])}
			case "decrypt":
				return reply{"Slots": l.spell(operands[0], r.Bytes)}
			}
			values[number] = l.apply(r, operands)
			return reply{"Result": number}
		})
	}
}

func version() string {
	info, _ := debug.ReadBuildInfo()
	for _, module := range info.Deps {
		if module.Path == "github.com/tuneinsight/lattigo/v6" {
			return "Lattigo " + module.Version
		}
	}
	return "Lattigo"
}

// spell gives texts, since garbage can hold infinities and JSON cannot.
func (l *library) spell(a ciphertext, key []byte) []string {
	secret := new(rlwe.SecretKey)
	must(0, secret.UnmarshalBinary(key))
	var texts []string
	for _, slot := range l.decode(rlwe.NewDecryptor(l.parameters, secret).DecryptNew(a)) {
		texts = append(texts, fmt.Sprint(slot))
	}
	return texts
}

// apply leaves its operands as they are.
func (l *library) apply(r request, operands []ciphertext) ciphertext {
	fresh := l.parameters.DefaultScale()
	if r.Op == "encrypt" {
		return must(l.encryptor.EncryptNew(l.encodeSlots(r.Plain, l.parameters.MaxLevel(), fresh)))
	}
	if r.Op == "read" {
		return l.read(r.Bytes)
	}
	a, b := operands[0], operands[len(operands)-1]
	out := l.blank(max(a.Degree(), b.Degree())+1, a.Level())
	*out.MetaData = *a.MetaData
	switch r.Op {
	case "add":
		return must(out, l.Add(a, b, out))
	case "sub":
		return must(out, l.Sub(a, b, out))
	case "mul":
		return l.product(a, b)
	case "add_plain":
		return must(out, l.Add(a, l.encodeSlots(r.Plain, a.Level(), a.Scale), out))
	case "mul_plain":
		return must(out, l.Mul(a, l.encodeSlots(r.Plain, a.Level(), fresh), out))
	case "neg":
		for index := range a.Value {
			l.parameters.RingQ().AtLevel(a.Level()).Neg(a.Value[index], out.Value[index])
		}
		return out
	case "rotate":
		return must(out, l.Automorphism(a, l.parameters.GaloisElement(r.By), out))
	case "relin":
		return must(out, l.Relinearize(a, out))
	case "rescale":
		return l.nominal(must(out, l.Rescale(a, out)))
	case "drop":
		out = a.CopyNew()
		out.Resize(a.Degree(), a.Level()-r.By)
		return out
	case "bootstrap":
		return must(l.bootstrapper.Bootstrap(a.CopyNew()))
	}
	panic("there is no op " + r.Op)
}

// nominal rounds a CKKS scale to a power of a fresh one. The caller keeps track of the true scale.
func (l *library) nominal(a ciphertext) ciphertext {
	if l.Scheme == "ckks" {
		power := math.Round(a.Scale.Log2() / float64(l.ScaleBits))
		a.Scale = rlwe.NewScale(math.Exp2(power * float64(l.ScaleBits)))
	}
	return a
}
