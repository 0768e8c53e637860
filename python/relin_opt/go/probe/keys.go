package main

import (
	"bufio"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"

	"github.com/tuneinsight/lattigo/v6/circuits/ckks/bootstrapping"
	"github.com/tuneinsight/lattigo/v6/core/rlwe"
)

// keys are those of one client. The secret one is nil once it is handed over, and where the others were loaded.
type keys struct {
	secret     *rlwe.SecretKey
	public     *rlwe.PublicKey
	evaluation *rlwe.MemEvaluationKeySet
	bootstrap  *bootstrapping.EvaluationKeys
}

// setUpKeys makes new ones, or loads those of the settings' folder.
func (l *library) setUpKeys() {
	if l.Folder == "" {
		generator := rlwe.NewKeyGenerator(l.parameters)
		l.secret, l.public = generator.GenKeyPairNew()
		rotations := generator.GenGaloisKeysNew(l.parameters.GaloisElements(l.Rotations), l.secret)
		l.evaluation = rlwe.NewMemEvaluationKeySet(generator.GenRelinearizationKeyNew(l.secret), rotations...)
		l.decryptor = rlwe.NewDecryptor(l.parameters, l.secret)
	} else {
		l.public, l.evaluation = new(rlwe.PublicKey), new(rlwe.MemEvaluationKeySet)
		l.load("public", l.public)
		l.load("evaluation", l.evaluation)
	}
	l.encryptor = rlwe.NewEncryptor(l.parameters, l.public)
}

func (l *library) setUpBootstraps(parameters bootstrapping.Parameters) {
	if l.Folder == "" {
		made, _, err := parameters.GenEvaluationKeys(l.secret)
		l.bootstrap = must(made, err)
	} else {
		l.bootstrap = new(bootstrapping.EvaluationKeys)
		l.load("bootstrap", l.bootstrap)
	}
	l.bootstrapper = must(bootstrapping.NewEvaluator(parameters, l.bootstrap))
}

// handOver gives the secret key, and forgets it.
func (l *library) handOver() []byte {
	data := must(l.secret.MarshalBinary())
	l.secret, l.decryptor = nil, nil
	return data
}

func (l *library) load(name string, key io.ReaderFrom) {
	file := must(os.Open(filepath.Join(l.Folder, name)))
	defer file.Close()
	must(key.ReadFrom(bufio.NewReader(file)))
}

// save writes all keys but the secret one.
func (l *library) save(folder string) {
	all := map[string]io.WriterTo{"public": l.public, "evaluation": l.evaluation}
	if l.Bootstraps {
		all["bootstrap"] = l.bootstrap
	}
	for name, key := range all {
		file := must(os.Create(filepath.Join(folder, name)))
		buffer := bufio.NewWriter(file)
		must(key.WriteTo(buffer))
		must(0, buffer.Flush())
		must(0, file.Close())
	}
}

// read takes a ciphertext that came from someone else. Lattigo trusts the sizes in it, and recurses without end on one
// that is cut short. So it has to be laid out as one of ours is.
func (l *library) read(data []byte) ciphertext {
	for _, length := range []int{2, 3} {
		for level := range l.parameters.MaxLevel() + 1 {
			if a := l.blank(length, level); a.BinarySize() == len(data) && l.hasSizes(data, length, level+1) {
				return must(a, a.UnmarshalBinary(data))
			}
		}
	}
	panic("it is cut short, or for other parameters")
}

// hasSizes is for data of the right size. After a flag and the metadata, each list begins with its size in one word.
func (l *library) hasSizes(data []byte, length, primes int) bool {
	const word = 8
	row := word * (1 + l.parameters.N())
	rest := data[len(data)-word-length*(word+primes*row):]
	next := func(size, skipped int) bool {
		stated := binary.LittleEndian.Uint64(rest)
		rest = rest[skipped:]
		return stated == uint64(size)
	}
	fits := data[0] == 1 && next(length, word)
	for range length {
		fits = fits && next(primes, word)
		for range primes {
			fits = fits && next(l.parameters.N(), row)
		}
	}
	return fits
}

// isFresh says whether a ciphertext has the length, the level and the metadata of a new encryption.
func (l *library) isFresh(a ciphertext) bool {
	plain := l.encodeSlots([]float64{0}, 0, l.parameters.DefaultScale())
	return a.Degree() == 1 && a.Level() == l.parameters.MaxLevel() && a.MetaData.Equal(plain.MetaData)
}
