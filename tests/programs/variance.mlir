func.func @variance(%x: !fhe.ct, %y: !fhe.ct, %mean: !fhe.ct) -> !fhe.ct<2> {
  %dx = fhe.sub %x, %mean
  %dy = fhe.sub %y, %mean
  %xx = fhe.square %dx
  %yy = fhe.square %dy
  %sum = fhe.add %xx, %yy
  return %sum
}
