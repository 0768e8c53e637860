module attributes {backend.openfhe, scheme.bgv} {
  func.func @f(%a: !secret.secret<i16>) -> !secret.secret<i16> {
    %0 = secret.generic(%a: !secret.secret<i16>) {
    ^body(%x: i16):
      %1 = arith.muli %x, %x {mgmt.mgmt = #mgmt.mgmt<level = 1, dimension = 3>} : i16
      %2 = mgmt.relinearize %1 {mgmt.mgmt = #mgmt.mgmt<level = 3>} : i16
      secret.yield %2 : i16
    } -> !secret.secret<i16>
    return %0 : !secret.secret<i16>
  }
}
