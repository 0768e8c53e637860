//! The library's front door: a parsed file, and what the pass makes of it.

use std::fmt;

use crate::dialect::Program;
use crate::error::{Error, Fault};
use crate::parse::{self, Syntax, bristol};
use crate::passes::{self, Outcome, verify, warnings};
use crate::report::narrow;
use crate::source::Source;
use crate::{Length, Options, Relin, Report, print, target};

/// A parsed and checked input: `fhe` IR, HEIR's IR, or a Bristol circuit imported as `fhe` IR.
///
/// It displays as its text.
#[derive(Debug)]
pub struct Module {
    pub(crate) source: Source,
    pub(crate) syntax: Syntax,
    pub(crate) program: Program,
}

impl Module {
    /// Parses a file's text or bytes. The format and the encoding are told from the content;
    /// `file_name` is for diagnostics.
    pub fn parse(file_name: &str, content: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Module::from_source(Source::decode(file_name, content.into())?)
    }

    pub(crate) fn from_source(mut source: Source) -> Result<Self, Error> {
        if bristol::detect(&source.text) {
            source = Source::new(&source.name, bristol::import(&source)?.fhe().to_string())?;
        }
        let (ir, syntax) = parse::parse(&source)?;
        let program = Program::new(ir).map_err(|fault| syntax.locate(&source, fault))?;
        Ok(Module { source, syntax, program })
    }

    /// Places the relins anew, and verifies the result.
    pub fn optimize(&self, options: &Options) -> Result<Optimized<'_>, Error> {
        let outcome = passes::run(&self.program, options).map_err(|fault| self.locate(fault))?;
        Ok(Optimized { input: self, text: print::edited(self, &outcome), outcome })
    }

    /// Checks that the relins as written are legal for the target, and that written lengths are true.
    /// An input that is not understood fails too.
    pub fn check(&self, options: &Options) -> Result<Checked, Error> {
        let verdict = self.violations(options)?.map_err(|mut errors| errors.swap_remove(0));
        verdict.map(|(checked, _)| checked)
    }

    /// As [`Module::check`], with the first few violations instead of one, and with a warning if there is one.
    pub(crate) fn violations(
        &self,
        options: &Options,
    ) -> Result<Result<(Checked, Option<Error>), Vec<Error>>, Error> {
        let target = target::select(&self.program, options).map_err(|fault| self.locate(fault))?;
        let audit = verify::audit(&self.program, &target);
        let faults = warnings::misunderstood(&self.program)
            .into_iter()
            .chain(audit.violations.iter().cloned());
        let mut errors: Vec<_> = faults.map(|fault| self.locate(fault)).collect();
        if errors.is_empty() {
            let stale = print::claims::stale(&self.program, &self.syntax, &audit.lengths, false);
            errors.extend(stale.iter().take(verify::MOST_VIOLATIONS).map(|stale| {
                let message = format!(
                    "this says length {}, but the length is {}",
                    stale.stated, stale.actual
                );
                Error::at(&self.source, stale.span, message)
                    .with_hint(format!("write `{}`", stale.correction))
            }));
        }
        if !errors.is_empty() {
            return Ok(Err(errors));
        }
        let total = audit.total();
        let narrow = |figure| narrow(figure).map_err(|fault| self.locate(fault));
        let warning = warnings::hazards(&self.program, &audit, &target, options)
            .map(|fault| self.locate(fault));
        let checked = Checked {
            version: crate::report::VERSION,
            target: target.name().into(),
            cost: narrow(total.cost)?,
            relins: total.relins,
            executed_relins: narrow(total.executed_relins)?,
            max_length: total.longest.max(2),
            costs_in_microseconds: target.costs_are_microseconds(),
            opaque_ops: self.program.opaque_ops().count() as u64,
        };
        Ok(Ok((checked, warning)))
    }

    pub(crate) fn locate(&self, fault: Fault) -> Error {
        self.syntax.locate(&self.source, fault)
    }
}

impl fmt::Display for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source.text)
    }
}

/// The figures of a legal placement, as written. The fields mean what they do in a [`Report`].
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Checked {
    /// The version of the JSON format.
    pub version: u32,
    /// The target's name.
    pub target: String,
    /// The cost of the whole program.
    pub cost: u64,
    /// The number of relin ops.
    pub relins: u64,
    /// How many relins run.
    pub executed_relins: u64,
    /// The length of the longest ciphertext.
    pub max_length: Length,
    /// Whether the cost is a measured time, in microseconds.
    pub costs_in_microseconds: bool,
    /// How many ops on ciphertexts may hide products. The check says nothing of their insides.
    pub opaque_ops: u64,
}

/// A verified rewrite of a [`Module`]. It displays as the rewritten IR.
pub struct Optimized<'m> {
    pub(crate) input: &'m Module,
    pub(crate) outcome: Outcome,
    pub(crate) text: String,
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
        let (module, audit) = self.reparse()?;
        Ok(print::generic(&module, &audit.lengths))
    }

    /// A unified diff from the input to the rewritten IR; empty if nothing changed.
    pub fn to_diff(&self) -> String {
        print::diff(self, &self.input.source.name, false)
    }

    /// Each relin of the rewritten IR, with its cost and its reason.
    pub fn relins(&self) -> Result<Vec<Relin>, Error> {
        let (module, audit) = self.reparse()?;
        Ok(crate::inspect::relins(&module, &audit.lengths, &self.outcome.target))
    }

    /// The rewritten text as a module of its own, for whatever speaks of its lines and names.
    pub(crate) fn reparse(&self) -> Result<(Module, verify::Audit), Error> {
        let module = Module::from_source(self.input.source.with_text(self.text.clone())?)?;
        let audit = verify::audit(&module.program, &self.outcome.target);
        Ok((module, audit))
    }
}

impl fmt::Display for Optimized<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Optimized<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Optimized").field("report", self.report()).finish_non_exhaustive()
    }
}
