//! MLIR's bytecode, to and from the text that the command works on.

use std::cell::RefCell;
use std::rc::Rc;

use melior::ir::operation::{OperationLike, OperationPrintingFlags, OperationRef};

use super::raw;
use crate::base::Error;

/// The generic form, with locations.
pub fn to_text(file_name: &str, bytecode: &[u8]) -> Result<String, Error> {
    let flags = || {
        OperationPrintingFlags::new().print_generic_operation_form().enable_debug_info(true, false)
    };
    let text = convert(bytecode, |module| {
        module.to_string_with_flags(flags()).map_err(|error| error.to_string())
    });
    text.map_err(|reason| {
        Error::new(format!("MLIR cannot read {file_name}: {reason}")).with_hint(
            "bytecode from another MLIR, or of dialects that it lacks, has to come as text",
        )
    })
}

/// MLIR parses and verifies the text on the way.
pub fn from_text(generic: &str) -> Result<Vec<u8>, Error> {
    let bytecode = convert(generic.trim_start_matches('\u{FEFF}').as_bytes(), |module| {
        Ok(module.write_bytecode())
    });
    bytecode.map_err(|reason| {
        Error::new(format!("MLIR refuses the result: {reason}"))
            .with_hint("`--emit generic` prints the text that it was given")
    })
}

fn convert<T>(
    input: &[u8],
    write: impl FnOnce(OperationRef) -> Result<T, String>,
) -> Result<T, String> {
    let context = super::context();
    let messages = Rc::new(RefCell::new(Vec::new()));
    let sink = Rc::clone(&messages);
    context.attach_diagnostic_handler(move |diagnostic| {
        sink.borrow_mut().push(diagnostic.to_string());
        true
    });
    let module = raw::parse(&context, input)
        .ok_or_else(|| crate::base::words::clip(&messages.take().join("; "), 400))?;
    write(module.as_operation())
}
