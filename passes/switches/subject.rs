//! The function whose noise is followed, and what it asks of its parameters.

use index_vec::IndexVec;

use crate::base::words::{grouped, magnitude};
use crate::contract::Options;
use crate::dialect::{MODULUS_KEY, Program};
use crate::evaluate::{
    Entry, Kind, Output, Plaintext, Step, StepId, Trace, entry_function, largest,
};
use crate::ir::{Fault, OpId, Site};
use crate::passes::numbers::{MARGIN_BITS, Workload, stated};
use crate::target::chains::{Modulus, Request, most_modulus};
use crate::target::{MODULI, Parameters, Target};

/// The usual plaintext modulus: a prime that gives slots to each ring up to 2^15.
pub const USUAL_MODULUS: u64 = 65537;

pub struct Subject {
    pub function: OpId,
    pub trace: Trace,
    pub results: Vec<Output>,
}

impl Subject {
    /// The trace holds for all arguments: nothing is assumed of those that are plaintexts.
    pub fn new(program: &Program, options: &Options) -> Result<Self, Fault> {
        let function = entry_function(program, options.function.as_deref())?;
        let entry = Entry::new(program, function)?;
        let users = program.ir.users();
        let mut call = Vec::new();
        for argument in &entry.arguments {
            if argument.is_whole && !users.of(argument.value.index()).is_empty() {
                let message = "cannot bound the noise: it depends on this loop bound or condition";
                return Err(Fault::new(Site::Value(argument.value), message)
                    .hint("make it a constant, or place only the relins"));
            }
            // One whose size is not stated may fill all slots, as a number that is not equal to itself does.
            call.push(argument.size.map_or(vec![f64::NAN], |size| vec![1.0; size]));
        }
        let call: Vec<_> = call.iter().map(Vec::as_slice).collect();
        let (trace, results) = entry.trace(program, &call)?;
        if let Some(bootstrap) = program.bootstraps().next() {
            return Err(Fault::new(Site::Op(bootstrap), "only CKKS can bootstrap")
                .hint("use a CKKS target, or take this op out"));
        }
        Ok(Subject { function, trace, results })
    }

    /// The target is for BFV or BGV, and names its library.
    pub fn request(
        &self,
        program: &Program,
        workload: Option<&Workload>,
        options: &Options,
        target: &Target,
    ) -> Result<Request, Fault> {
        let (library, scheme) =
            target.library().zip(target.scheme()).expect("the target was checked");
        let declared = program.modulus(self.function);
        if let Some((declared, asked)) = declared.zip(options.modulus).filter(|(a, b)| a != b) {
            let message = format!(
                "this function is right only modulo {}, not {}",
                grouped(declared),
                grouped(asked)
            );
            let hint = format!("it says so with `{MODULUS_KEY}`: leave `--modulus` out");
            return Err(Fault::new(Site::Op(self.function), message).hint(hint));
        }
        let earlier = options.parameters.clone().or(stated::parameters(program, self.function)?);
        let earlier = earlier.filter(|own| own.modulus.is_some());
        let fixed_modulus = options.parameters.as_ref().and_then(|own| own.modulus);
        let stated_modulus = declared.or(options.modulus).or(fixed_modulus);
        let signed = match workload {
            Some(workload) => self.is_signed(workload, stated_modulus),
            None => earlier.as_ref().is_some_and(|own| own.signed),
        };
        let modulus = match (stated_modulus, workload) {
            (Some(modulus), _) => Modulus::Exactly(modulus),
            (None, Some(workload)) => {
                let margin = (MARGIN_BITS + f64::from(options.spare_bits)).exp2();
                let least = reach(workload) * if signed { 2.0 } else { 1.0 } * margin;
                self.check_modulus(program, workload, least, most_modulus(library, scheme))?;
                Modulus::Above(least as u64)
            }
            (None, None) => {
                Modulus::Exactly(earlier.and_then(|own| own.modulus).unwrap_or(USUAL_MODULUS))
            }
        };
        let rotates = self.trace.steps.iter().any(|step| step.kind.rotates());
        let slots = self.trace.slots.max(if rotates { 2 } else { 1 });
        Ok(Request {
            library,
            scheme,
            modulus,
            signed,
            slots,
            given: options.given,
            fixed: options.parameters.clone(),
        })
    }

    /// Whether a result could be negative. Under a stated modulus, residues that are large keep their meaning.
    fn is_signed(&self, workload: &Workload, stated_modulus: Option<u64>) -> bool {
        let takes_negative = workload.ranges.iter().any(|&[least, _]| least < 0.0);
        let gives_negative = workload.extents.iter().any(|own| own.least < 0.0);
        let is_small = |modulus: u64| 2.0 * reach(workload) * MARGIN_BITS.exp2() < modulus as f64;
        takes_negative
            || gives_negative
            || may_give_negative(&self.trace) && stated_modulus.is_none_or(is_small)
    }

    /// `least` is the modulus that the samples need.
    fn check_modulus(
        &self,
        program: &Program,
        workload: &Workload,
        least: f64,
        most: u64,
    ) -> Result<(), Fault> {
        if least < most as f64 {
            return Ok(());
        }
        let size =
            |result: usize| workload.extents[result].most.max(-workload.extents[result].least);
        let results = 0..workload.extents.len();
        let result = results.max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0);
        let message = format!(
            "this result is too large for this target: on the samples it reaches {}, which with room for new data \
             needs a modulus of 2^{}, and the most is 2^{}",
            magnitude(size(result)),
            least.log2().ceil(),
            most.ilog2()
        );
        let site = program.return_of(self.function, result).map_or(Site::Nowhere, Site::Use);
        let other = if most < MODULI.end { "take BFV or another library, " } else { "" };
        Err(Fault::new(site, message).hint(format!("{other}use smaller numbers, or CKKS")))
    }

    /// The results that the samples show to wrap round under these parameters.
    pub fn wrapping(
        &self,
        program: &Program,
        workload: &Workload,
        parameters: &Parameters,
    ) -> Vec<Fault> {
        let modulus = parameters.modulus.expect("BFV and BGV have a modulus");
        let least = if parameters.signed { -(((modulus - 1) / 2) as f64) } else { 0.0 };
        let most = least + (modulus - 1) as f64;
        let whole = |number: f64| {
            format!("{}{}", if number < 0.0 { "-" } else { "" }, grouped(number.abs() as u64))
        };
        let mut faults = Vec::new();
        for (result, own) in workload.extents.iter().enumerate() {
            let Some(outside) =
                [own.most, own.least].into_iter().find(|end| !(least..=most).contains(end))
            else {
                continue;
            };
            let message = format!(
                "this result wraps round: on the samples it reaches {}, and its modulus holds {} to {}",
                whole(outside),
                whole(least),
                whole(most)
            );
            let site = program.return_of(self.function, result).map_or(Site::Nowhere, Site::Use);
            faults.push(
                Fault::new(site, message).hint("state no modulus, and the samples will choose it"),
            );
        }
        faults
    }
}

/// The largest magnitude of any result.
fn reach(workload: &Workload) -> f64 {
    largest(workload.extents.iter().flat_map(|own| [own.least, own.most]))
}

/// On arguments that are not negative. Only a square takes a sign away.
fn may_give_negative(trace: &Trace) -> bool {
    let mut may: IndexVec<StepId, bool> = IndexVec::with_capacity(trace.steps.len());
    for Step { kind, .. } in &trace.steps {
        let numbers = kind.plaintext().map_or(&[][..], Plaintext::period);
        let of_operands = kind.operands().any(|operand| may[operand]);
        may.push(match *kind {
            Kind::Sub(..) | Kind::Neg(_) => true,
            Kind::Mul(a, b) if trace.original(a) == trace.original(b) => false,
            _ => of_operands || numbers.iter().any(|&number| number < 0.0),
        });
    }
    trace.outputs.iter().any(|&output| may[output])
}
