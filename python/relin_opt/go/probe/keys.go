package main

import (
	"bufio"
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

// read takes a ciphertext that came from someone else.
func (l *library) read(data []byte) ciphertext {
	a := new(rlwe.Ciphertext)
	must(0, a.UnmarshalBinary(data))
	for _, polynomial := range a.Value {
		if polynomial.N() != l.parameters.N() || polynomial.Level() > l.parameters.MaxLevel() {
			panic("it is for other parameters")
		}
	}
	return a
}
