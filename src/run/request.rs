//! What `relin-opt run` is asked.

use super::numbers::Ring;
use crate::base::Error;
use crate::base::words::count;
use crate::ir::{Fault, OpId, Site};
use crate::parse::Document;

pub struct Request<'a> {
    pub function: Option<&'a str>,
    /// One for each argument: a number, or one number per slot with commas between.
    pub arguments: &'a [String],
    /// Fills the arguments that are not given with small random numbers.
    pub seed: Option<u64>,
    pub slots: Option<usize>,
    pub ring: Option<Ring>,
    /// For when neither the request nor the program says.
    pub usual_modulus: u64,
}

impl Request<'_> {
    pub fn check_count(&self, input: &Document, function: OpId) -> Result<(), Error> {
        let takes = input.program.ir.signatures[&function].inputs.len();
        let given = self.arguments.len();
        if given == takes || given < takes && self.seed.is_some() {
            return Ok(());
        }
        let name = input.program.function_name(function);
        let message = format!("`@{name}` takes {}, but got {given}", count(takes, "argument"));
        let hint = "give a number or a list such as `1,2,3` for each, or `--seed N`";
        Err(input.locate(Fault::new(Site::Op(function), message).hint(hint)))
    }
}
