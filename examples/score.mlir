// A logistic regression on four features. Its sigmoid is 0.5 + 0.197 z - 0.004 z^3.
func.func @score(%x: !fhe.ct {fhe.slots = 4}) -> (!fhe.ct {fhe.slots = 1}) {
  %weights = fhe.constant [0.8, -1.1, 0.4, 0.6]
  %terms = fhe.mul %x, %weights
  %by_two = fhe.rotate %terms by 2
  %pairs = fhe.add %terms, %by_two
  %by_one = fhe.rotate %pairs by 1
  %z = fhe.add %pairs, %by_one
  %square = fhe.square %z
  %cube = fhe.mul %square, %z
  %c0 = fhe.constant 0.5
  %c1 = fhe.constant 0.197
  %c3 = fhe.constant -0.004
  %linear = fhe.mul %z, %c1
  %cubic = fhe.mul %cube, %c3
  %odd = fhe.add %linear, %cubic
  %score = fhe.add %odd, %c0
  return %score
}
