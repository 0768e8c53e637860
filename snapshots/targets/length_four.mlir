// RUN: relin-opt gen triples --terms 3 | relin-opt --target openfhe-ckks --max-length 4
// RUN: relin-opt gen triples --terms 3 --dialect heir | relin-opt --target openfhe-ckks --max-length 4
