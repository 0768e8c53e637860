//! Runs every sample in the clear. All ranges, signs and domains come from here; only the noise comes from a few.

use index_vec::IndexVec;

use super::calls::Calls;
use super::magnitudes::{Magnitude, Magnitudes};
use super::traces::Traces;
use crate::base::parallel;
use crate::dialect::Program;
use crate::evaluate::{Entry, StepId, Trace, execute, largest};
use crate::ir::Fault;

/// The calls of one job. Jobs run side by side.
const CHUNK: usize = 16;

/// Says which steps of a trace to measure.
pub type Watch<'w> = &'w (dyn Fn(&Trace) -> IndexVec<StepId, bool> + Sync);

#[derive(Default)]
pub struct Survey {
    /// Those of the steps that were watched.
    pub magnitudes: Magnitudes,
    /// By call and result.
    pub extents: Vec<Vec<Extent>>,
}

/// How far a result reaches in one call.
#[derive(Clone, Copy)]
pub struct Extent {
    /// Of its own numbers.
    pub least: f64,
    pub most: f64,
    /// The largest magnitude in all its slots. It is infinite if a number is not finite.
    pub largest_slot: f64,
}

impl Survey {
    /// `traces` are those of the program that are known already.
    pub fn new(
        program: &Program,
        entry: &Entry,
        traces: &Traces,
        calls: &Calls,
        watch: Watch,
    ) -> Result<Self, Fault> {
        let of_chunk = |first: usize| {
            let mut survey = Survey::default();
            let mut watched = IndexVec::new();
            let mut last: Option<&Trace> = None;
            for call in (first..calls.len()).take(CHUNK).map(|call| calls.get(call)) {
                let call: Vec<_> = call.iter().map(AsRef::as_ref).collect();
                let known = traces.find(entry, &call);
                let own;
                let (trace, results) = match known {
                    Some(known) => known,
                    None => {
                        own = entry.trace(program, &call)?;
                        &own
                    }
                };
                if last.is_none_or(|last| !std::ptr::eq(last, trace)) {
                    watched = watch(trace);
                }
                last = known.map(|known| &known.0);
                let outputs = survey.run(trace, &entry.inputs(&call), &watched);
                let extents = results.iter().map(|result| Extent {
                    least: result.read(&outputs).fold(f64::INFINITY, f64::min),
                    most: result.read(&outputs).fold(f64::NEG_INFINITY, f64::max),
                    largest_slot: largest(outputs[result.rows.clone()].iter().flatten().copied()),
                });
                survey.extents.push(extents.collect());
            }
            Ok::<_, Fault>(survey)
        };
        let mut parts: Vec<_> =
            (0..calls.len()).step_by(CHUNK).map(|first| (first, None)).collect();
        let jobs = parts.iter_mut().collect();
        parallel::for_each(true, jobs, |(first, part)| *part = Some(of_chunk(*first)));
        let mut whole = Survey::default();
        for part in parts.into_iter().filter_map(|(_, part)| part) {
            whole.extend(part?);
        }
        Ok(whole)
    }

    pub fn extend(&mut self, other: Survey) {
        self.magnitudes.extend(other.magnitudes);
        self.extents.extend(other.extents);
    }

    fn run(
        &mut self,
        trace: &Trace,
        inputs: &[Vec<f64>],
        watched: &IndexVec<StepId, bool>,
    ) -> Vec<Vec<f64>> {
        let mut measured: IndexVec<StepId, _> = IndexVec::with_capacity(watched.len());
        let outputs = execute(trace, inputs, trace.slots, |step, _, slots| {
            measured.push(watched[step].then(|| Magnitude::of(slots)));
        });
        let named = trace.steps.iter_enumerated().map(|(id, step)| (step.value, id));
        for (value, step) in named.chain(trace.aliases.iter().copied()) {
            if let Some(magnitude) = measured[step] {
                self.magnitudes.widen(value, magnitude);
            }
        }
        outputs
    }
}
