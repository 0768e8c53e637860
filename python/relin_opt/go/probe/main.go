// Probe runs Lattigo to find what a target file says: which ops give right results, and what each costs.
// It also runs the ops that it is sent, for `relin-opt-fhe run`.
//
//	go run ./probe -scheme bgv rules
//	go run ./probe -scheme ckks -log-n 15 -depth 6 costs
package main

import (
	"encoding/json"
	"flag"
	"log"
	"os"
)

func main() {
	scheme := flag.String("scheme", "ckks", "bgv, bfv or ckks")
	logN := flag.Int("log-n", 13, "the ring dimension's logarithm")
	depth := flag.Int("depth", 3, "the number of rescales")
	modulus := flag.Uint64("modulus", 65537, "the plaintext modulus of BGV and BFV")
	scaleBits := flag.Int("scale-bits", 45, "the scale of CKKS")
	repeats := flag.Int("repeats", 9, "timings per op")
	flag.Parse()

	if flag.Arg(0) == "serve" {
		serve()
		return
	}
	settings := heirSettings(*scheme, *logN, *depth, *scaleBits, *modulus)
	if flag.Arg(0) == "costs" && *scheme == "ckks" {
		settings.Rotations = transformRotations()
	}
	library := newLibrary(settings)
	var found any
	switch flag.Arg(0) {
	case "rules":
		found = library.rules()
	case "costs":
		found = library.costs(*repeats)
	default:
		log.Fatal("expected `rules`, `costs` or `serve`")
	}
	if err := json.NewEncoder(os.Stdout).Encode(found); err != nil {
		log.Fatal(err)
	}
}
