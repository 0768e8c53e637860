func.func @f(%a: !secret.secret<i16>) {
  secret.generic(%a: !secret.secret<i16>) {
  ^body(%x: i16):
    %1 = arith.muli %x, %x i16
    %2 = mgmt.relinearize %1 : i16
    %3 = mgmt.level_reduce %2 : <levelToDrop = 1>
    secret.yield
  }
  return
}
