// RUN: relin-opt --help
// RUN: relin-opt check -h
// RUN: relin-opt gen -h
// RUN: relin-opt man targets
// RUN: relin-opt completions elvish
// RUN: relin-opt %s
