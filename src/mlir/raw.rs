//! What melior has no safe call for. This is the crate's only `unsafe`.
#![allow(unsafe_code)]

use std::ffi::CString;

use melior::Context;
use melior::ir::operation::{Operation, OperationLike, OperationRef, OperationRefMut};
use melior::ir::{Attribute, AttributeLike, Location, Module};
use mlir_sys::{
    MlirStringRef, mlirDenseElementsAttrIsSplat, mlirEmitError, mlirModuleCreateParse,
    mlirOperationClone,
};

/// A pass is handed a shared reference to the module that it is there to change.
pub fn mutable<'c, 'a>(op: OperationRef<'c, 'a>) -> OperationRefMut<'c, 'a> {
    // SAFETY: `op` is live for `'a`. Its module is ours alone: `optimize` holds `&mut Module`, and a pass
    // manager gives a running pass sole access. Both types are plain handles, so no Rust reference aliases.
    unsafe { OperationRefMut::from_raw(op.to_raw()) }
}

/// melior's `ContextRef::to_ref` points into the `ContextRef` itself, so the borrow must not outlive `job`.
pub fn with_context<T>(op: OperationRef, job: impl FnOnce(&Context) -> T) -> T {
    let handle = op.context();
    // SAFETY: the context outlives `op`, and `handle` stays in this frame until `job` has returned.
    job(unsafe { handle.to_ref() })
}

/// A copy that is in no block yet.
pub fn clone<'c>(op: OperationRef<'c, '_>) -> Operation<'c> {
    // SAFETY: `op` is live, and the copy that MLIR returns is ours to own.
    unsafe { Operation::from_raw(mlirOperationClone(op.to_raw())) }
}

/// Whether it is a tensor with one number for all its elements.
pub fn is_splat(attribute: Attribute) -> bool {
    // SAFETY: `attribute` is live, and has just been found to be of the kind that the call takes.
    attribute.is_dense_elements() && unsafe { mlirDenseElementsAttrIsSplat(attribute.to_raw()) }
}

pub fn emit_error(location: Location, message: &str) {
    let message = CString::new(message.replace('\0', " ")).unwrap_or_default();
    // SAFETY: `location` is live, and MLIR copies the NUL-terminated `message` before it returns.
    unsafe { mlirEmitError(location.to_raw(), message.as_ptr()) }
}

/// Parses text or bytecode. `Module::parse` takes neither NUL bytes nor anything that is not UTF-8.
pub fn parse<'c>(context: &'c Context, bytes: &[u8]) -> Option<Module<'c>> {
    let terminated = [bytes, &[0]].concat();
    let source = MlirStringRef { data: terminated.as_ptr().cast(), length: bytes.len() };
    // SAFETY: `source` covers initialized bytes and is followed by the NUL that MLIR's lexer wants. MLIR
    // copies what it keeps, and the module that it returns, if any, is ours to own.
    unsafe { Module::from_option_raw(mlirModuleCreateParse(context.to_raw(), source)) }
}
