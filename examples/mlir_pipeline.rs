//! The pass in an MLIR pipeline: `cargo run --features mlir --example mlir_pipeline`.
//!
//! `canonicalize` and `cse` fold the loop's bound to a constant, so the pass knows its trip count. It
//! corrects the types, and puts one relin after the loop.

use std::error::Error;

use relin_opt::mlir::melior::ir::Module;
use relin_opt::mlir::melior::pass::{PassManager, transform};
use relin_opt::{Options, Target};

const PROGRAM: &str = r#"
func.func @sum(%x: !fhe.ct<2>, %y: !fhe.ct<2>) -> !fhe.ct<2> {
  %from = arith.constant 0 : index
  %step = arith.constant 1 : index
  %eight = arith.constant 8 : index
  %to = arith.muli %eight, %eight : index
  %first = "fhe.mul"(%x, %y) : (!fhe.ct<2>, !fhe.ct<2>) -> !fhe.ct<2>
  %total = scf.for %i = %from to %to step %step iter_args(%sum = %first) -> (!fhe.ct<2>) {
    %term = "fhe.square"(%x) : (!fhe.ct<2>) -> !fhe.ct<2>
    %next = "fhe.add"(%sum, %term) : (!fhe.ct<2>, !fhe.ct<2>) -> !fhe.ct<2>
    scf.yield %next : !fhe.ct<2>
  }
  return %total : !fhe.ct<2>
}
"#;

fn main() -> Result<(), Box<dyn Error>> {
    let context = relin_opt::mlir::context();
    let mut module = Module::parse(&context, PROGRAM).ok_or("MLIR cannot parse the program")?;

    let manager = PassManager::new(&context);
    manager.add_pass(transform::create_canonicalizer());
    manager.add_pass(transform::create_cse());
    manager.add_pass(relin_opt::mlir::pass(Options::new().target(Target::built_in("seal-bfv")?)));
    manager.run(&mut module)?;

    println!("{}", module.as_operation());
    Ok(())
}
