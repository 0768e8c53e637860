//! What the passes make of a [`Module`](super::Module).

use std::fmt;

use crate::base::{Error, Source};
use crate::contract::Report;
use crate::parse::Document;
use crate::passes::Outcome;
use crate::print::{self, Printed};

/// A verified rewrite of a [`Module`](crate::Module). It displays as the rewritten IR.
pub struct Optimized<'m> {
    pub(crate) input: &'m Document,
    /// What a diff starts from.
    pub(crate) source: &'m Source,
    pub(crate) outcome: Outcome,
    pub(crate) printed: Printed<'m>,
}

impl Optimized<'_> {
    /// What the placement costs, and whether that is proved to be the least.
    pub fn report(&self) -> &Report {
        &self.outcome.report
    }

    /// What looked like a slip in the input, but did not stop the pass.
    pub fn warnings(&self) -> impl Iterator<Item = Error> + '_ {
        self.outcome.warnings.iter().map(|fault| self.input.locate(fault.clone()))
    }

    /// The rewritten IR in MLIR's generic form.
    pub fn to_generic(&self) -> Result<String, Error> {
        Ok(print::generic(self.input, &self.outcome, &self.printed.names))
    }

    /// A unified diff from the input to the rewritten IR; empty if nothing changed.
    pub fn to_diff(&self) -> String {
        self.diff(&self.input.source.name, false)
    }

    pub(crate) fn diff(&self, file: &str, colors: bool) -> String {
        let source = self.source;
        print::unified(file, source.first_line, &source.text, &self.printed.text, colors)
    }
}

impl fmt::Display for Optimized<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.printed.text)
    }
}

impl fmt::Debug for Optimized<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Optimized").field("report", self.report()).finish_non_exhaustive()
    }
}
