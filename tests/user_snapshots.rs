//! Fails when the placement in one of our programs changes.

use relin_opt::{Module, Options, Target};

#[test]
fn placements_stay_as_reviewed() {
    let options = Options::new().target(Target::built_in("seal-ckks").unwrap());
    insta::glob!("programs/*.mlir", |path| {
        let name = path.file_name().unwrap().to_string_lossy();
        let module = Module::parse(&name, std::fs::read(path).unwrap()).unwrap();
        let optimized = module.optimize(&options).unwrap();
        insta::assert_snapshot!(optimized.to_diff());
    });
}
