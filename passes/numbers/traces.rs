//! One version of a program, on each call of a workload. Calls that differ only in their secrets share a trace.

use crate::base::limits;
use crate::base::words::count;
use crate::dialect::{Dialect, Program, Role};
use crate::evaluate::{Entry, Kind, Output, Step, Trace, largest};
use crate::ir::{Fault, Ir, Site};
use crate::target::choose::{Needs, Room};

#[derive(Default)]
pub struct Traces {
    list: Vec<(Trace, Vec<Output>)>,
    /// The arguments that are not secret, for each of the list.
    publics: Vec<Vec<Vec<f64>>>,
    of_call: Vec<usize>,
}

impl Traces {
    /// For the next call.
    pub fn push(&mut self, program: &Program, entry: &Entry, call: &[&[f64]]) -> Result<(), Fault> {
        let known = self.place_of(entry, call);
        self.of_call.push(known.unwrap_or(self.list.len()));
        if known.is_none() {
            self.publics.push(publics(entry, call).map(<[f64]>::to_vec).collect());
            self.list.push(entry.trace(program, call)?);
        }
        if self.all().map(|trace| trace.steps.len()).sum::<usize>() > limits::RUN_OPS {
            let message = format!("the samples run more than {}", count(limits::RUN_OPS, "op"));
            let hint = "give fewer rows for the arguments that are not secret";
            return Err(Fault::new(Site::Op(entry.function), message).hint(hint));
        }
        Ok(())
    }

    /// The one that serves this call too, if there is any.
    pub fn find(&self, entry: &Entry, call: &[&[f64]]) -> Option<&(Trace, Vec<Output>)> {
        Some(&self.list[self.place_of(entry, call)?])
    }

    fn place_of(&self, entry: &Entry, call: &[&[f64]]) -> Option<usize> {
        self.publics.iter().position(|own| publics(entry, call).eq(own))
    }

    /// With where its results are.
    pub fn of(&self, call: usize) -> (&Trace, &[Output]) {
        let (trace, results) = &self.list[self.of_call[call]];
        (trace, results)
    }

    pub fn all(&self) -> impl Iterator<Item = &Trace> {
        self.list.iter().map(|(trace, _)| trace)
    }

    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.all().flat_map(|trace| &trace.steps)
    }

    /// The last step of the result that has the fewest levels left.
    pub fn lowest_of(&self, result: usize) -> &Step {
        let of_traces = self.list.iter().flat_map(|(trace, results)| {
            trace.outputs[results[result].rows.clone()].iter().map(|&output| &trace.steps[output])
        });
        of_traces.max_by_key(|step| levels_of(step)).expect("a result has a step")
    }

    /// `rooms` are those of the arguments and the results.
    pub fn needs(&self, program: &Program, mut rooms: Vec<Room>) -> Needs {
        // Any other value may wrap round and come back, but a library encodes no number that does not fit.
        for step in self.steps() {
            let Some(constant) = step.kind.plaintext() else { continue };
            let is_factor = matches!(step.kind, Kind::MulPlain(..));
            let levels = if is_factor { step.spent + 1 } else { levels_of(step) };
            rooms.push(Room {
                levels,
                bits: largest(constant.period().iter().copied()).log2() + 1.0,
            });
        }
        rooms.sort_by(|a, b| a.levels.cmp(&b.levels).then(b.bits.total_cmp(&a.bits)));
        rooms.dedup_by_key(|room| room.levels);
        let mut depth = program.scales().depth;
        if program.dialect == Dialect::Fhe {
            depth = self.steps().map(|step| levels_of(step) - 1).fold(depth.max(1), u32::max);
        }
        let switches_at_single_scale = |step: &Step| match step.kind {
            Kind::Rotate(..) | Kind::Relin(_) => step.power == 1,
            Kind::Transform(..) | Kind::Bootstrap(_) => true,
            _ => false,
        };
        let may_be_skipped = |op| {
            let is_open_loop = program.role(op) == Role::For && program.trips(op).is_none();
            (is_open_loop || program.role(op) == Role::If) && program.touches_ciphertext(op)
        };
        Needs {
            depth,
            slots: self.all().map(|trace| trace.slots).max().unwrap_or(1),
            bootstraps: program.bootstraps().next().is_some(),
            // Nothing is known of a branch that no sample takes.
            switches_at_single_scale: program.ir.walk(Ir::ROOT).any(may_be_skipped)
                || self.steps().any(switches_at_single_scale),
            rooms,
        }
    }
}

fn publics<'c>(entry: &Entry, call: &[&'c [f64]]) -> impl Iterator<Item = &'c [f64]> {
    let pairs = entry.arguments.iter().zip(call);
    pairs.filter(|(argument, _)| !argument.is_secret).map(|(_, &numbers)| numbers)
}

/// Those that it has spent, and one for each power of its scale.
pub fn levels_of(step: &Step) -> u32 {
    step.spent.saturating_add(step.power)
}
