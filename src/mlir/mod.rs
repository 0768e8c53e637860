//! The pass inside MLIR, through [`melior`]. Needs the cargo feature `mlir`.
//!
//! It reads the live operations and edits them in place. The dialect tables, the solvers and the verifier
//! are those of the text path.
//!
//! ```
//! use melior::{ir::Module, pass::PassManager};
//!
//! let context = relin_opt::mlir::context();
//! let mut module = Module::parse(
//!     &context,
//!     r#"func.func @f(%x: !fhe.ct<2>) -> !fhe.ct<2> {
//!          %p = "fhe.square"(%x) : (!fhe.ct<2>) -> !fhe.ct<2>
//!          return %p : !fhe.ct<2>
//!        }"#,
//! )
//! .unwrap();
//! let manager = PassManager::new(&context);
//! manager.add_pass(relin_opt::mlir::pass(relin_opt::Options::new()));
//! manager.run(&mut module).unwrap();
//! assert!(module.as_operation().to_string().contains("fhe.relin"));
//! ```

pub(crate) mod bytecode;
mod edit;
mod raw;
mod read;

use melior::Context;
use melior::dialect::DialectRegistry;
use melior::ir::Module;
use melior::ir::operation::{OperationLike, OperationRef};
use melior::ir::r#type::TypeId;
use melior::pass::{ExternalPass, Pass, create_external};
use melior::utility::{load_irdl_dialects, register_all_dialects};

/// The version that the types here belong to.
pub use melior;

use crate::base::Error;
use crate::contract::{Options, Report};
use crate::dialect::Program;
use crate::passes;
use read::Handles;

/// A context with MLIR's own dialects and `fhe`. It allows unregistered ones, such as HEIR's.
pub fn context() -> Context {
    let registry = DialectRegistry::new();
    register_all_dialects(&registry);
    let context = Context::new_with_registry(&registry, false);
    context.set_allow_unregistered_dialects(true);
    load_dialect(&context).expect("a new context has `irdl`, and no `fhe` yet");
    context
}

/// Defines the `fhe` dialect in a context of your own, which must have MLIR's `irdl` dialect registered.
pub fn load_dialect(context: &Context) -> Result<(), Error> {
    let loaded = context.is_registered_operation("fhe.relin")
        || Module::parse(context, include_str!("../../grammar/fhe.irdl.mlir"))
            .is_some_and(|irdl| load_irdl_dialects(&irdl));
    if loaded {
        Ok(())
    } else {
        Err(Error::new("MLIR could not load the `fhe` dialect")
            .with_hint("register the `irdl` dialect first"))
    }
}

/// The pass, for a pass manager that runs on `builtin.module`.
///
/// If it fails, it emits an MLIR diagnostic and leaves the module as it was.
pub fn pass(options: Options) -> Pass {
    #[repr(align(8))]
    struct Identity(#[allow(dead_code)] u8);
    static IDENTITY: Identity = Identity(0);

    let run = move |module: OperationRef, pass: ExternalPass| {
        if run(module, &options).is_err() {
            pass.signal_failure();
        }
    };
    let description = "Place relinearizations at the least cost";
    create_external(
        run,
        TypeId::create(&IDENTITY),
        "RelinOpt",
        "relin-opt",
        description,
        "builtin.module",
        &[],
    )
}

/// Runs the pass on its own, for its report. A failure is also an MLIR diagnostic.
pub fn optimize(module: &mut Module, options: &Options) -> Result<Report, Error> {
    run(module.as_operation(), options)
}

fn run(module: OperationRef, options: &Options) -> Result<Report, Error> {
    let mut handles = Handles::default();
    let needs_tensors = options.regroup || !options.samples.is_empty();
    let result = read::read(module, needs_tensors, &mut handles).and_then(Program::new).and_then(
        |program| {
            let outcome = passes::run(&program, options)?;
            raw::with_context(module, |context| {
                edit::apply(context, &handles, &program.ir, &outcome)
            })?;
            Ok(outcome.report)
        },
    );
    result.map_err(|fault| {
        let location = handles.locate(fault.site).unwrap_or(module.location());
        let error = Error::new(fault.message).with_hint(fault.hint);
        raw::emit_error(
            location,
            &error.hint().map_or(error.to_string(), |hint| format!("{error}; {hint}")),
        );
        error
    })
}
