//! What HEIR's packing functions have given. They move weights one number at a time, and no pass changes them, so
//! each has to run only once for all versions of a program.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::tensor::Tensor;
use crate::ir::OpId;

/// A function with more different calls is no packing of weights.
const MOST_CALLS: usize = 256;

pub type Tensors = Vec<Arc<Tensor>>;

/// By function: the arguments and the results of each call.
#[derive(Default)]
pub struct Packed(Mutex<HashMap<OpId, Vec<(Tensors, Tensors)>>>);

impl Packed {
    pub fn get(&self, function: OpId, arguments: &Tensors) -> Option<Tensors> {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let call = all.get(&function)?.iter().find(|(known, _)| known == arguments)?;
        Some(call.1.clone())
    }

    pub fn insert(&self, function: OpId, arguments: Tensors, results: Tensors) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let calls = all.entry(function).or_default();
        if calls.len() < MOST_CALLS {
            calls.push((arguments, results));
        }
    }
}
