// RUN: relin-opt gen logistic --features 2 --samples 1 --rescale
// RUN: relin-opt gen network --layers 2,2,1
// RUN: relin-opt gen sbox
// RUN: relin-opt gen sbox | relin-opt run - 2 --modulus 257
// RUN: relin-opt gen matmul --size 2 | relin-opt run - 1 2 3 4 5 6 7 8
// RUN: relin-opt gen polynomial --variables 2 --degree 2
// RUN: relin-opt gen triples --terms 2 --dialect heir
// RUN: relin-opt gen random --seed 3 --ops 6
// RUN: relin-opt gen matmul --size 100000
