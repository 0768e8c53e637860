//! What the passes make of a [`Module`](super::Module).

use std::fmt;

use crate::base::words::count;
use crate::base::{Error, Source};
use crate::contract::{Options, Report};
use crate::dialect::BootstrapPath;
use crate::parse::Document;
use crate::passes::Outcome;
use crate::print::{self, Printed};

/// A verified rewrite of a [`Module`](crate::Module). It displays as the rewritten IR.
pub struct Optimized<'m> {
    pub(crate) input: &'m Document,
    /// What a diff starts from.
    pub(crate) source: &'m Source,
    pub(crate) options: Options,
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
        let notes = self
            .bootstrap_paths()
            .iter()
            .map(|path| (self.printed.line_of_op(path.bootstrap), self.path_in_brief(path)))
            .collect::<Vec<_>>();
        print::unified(file, source.first_line, &source.text, &self.printed.text, &notes, colors)
    }

    /// None unless the pass placed the bootstraps.
    pub(crate) fn bootstrap_paths(&self) -> Vec<BootstrapPath> {
        let is_placed = self.outcome.report.least_bootstraps.is_some();
        if is_placed { self.outcome.rewrite.program.bootstrap_paths() } else { Vec::new() }
    }

    fn path_in_brief(&self, path: &BootstrapPath) -> String {
        let name = |value| self.printed.names.of(value);
        let own = name(self.outcome.rewrite.program.ir.result(path.bootstrap));
        let ends = [path.values[0], path.values[path.values.len() - 1]].map(name);
        format!(
            "bootstrap {own}: {} to {} spends {}",
            ends[0],
            ends[1],
            count(path.before + path.after, "level")
        )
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
