//! The function whose noise is followed, and what it asks of its parameters.

use crate::base::words::{count, grouped};
use crate::contract::Options;
use crate::dialect::{MODULUS_KEY, Program};
use crate::evaluate::{Circuit, Interface, Output, entry, largest};
use crate::ir::{Fault, OpId, Site};
use crate::passes::numbers::{MARGIN_BITS, Workload, stated};
use crate::target::Target;
use crate::target::chains::{Modulus, Request};

/// The usual plaintext modulus: a prime that gives slots to each ring up to 2^15.
pub const USUAL_MODULUS: u64 = 65537;
/// The noise model takes a number this large for any residue.
const ANY_RESIDUE: f64 = 1e30;

pub struct Subject {
    pub function: OpId,
    pub circuit: Circuit,
    pub results: Vec<Output>,
}

impl Subject {
    /// The circuit holds for all arguments: nothing is assumed of those that are plaintexts.
    pub fn new(program: &Program, options: &Options) -> Result<Self, Fault> {
        let function = entry(program, options.function.as_deref())?;
        let interface = Interface::new(program, function)?;
        let users = program.ir.users();
        let mut call = Vec::new();
        for argument in &interface.arguments {
            if argument.is_whole && !users.of(argument.value.index()).is_empty() {
                let message = "cannot bound the noise: it depends on this loop bound or condition";
                return Err(Fault::new(Site::Value(argument.value), message)
                    .hint("make it a constant, or leave out `--levels`"));
            }
            // One whose size is not stated may fill all slots, as a number that is not equal to itself does.
            call.push(match argument.size {
                Some(size) => (1..=size).map(|place| ANY_RESIDUE * place as f64).collect(),
                None => vec![f64::NAN],
            });
        }
        let call: Vec<_> = call.iter().map(Vec::as_slice).collect();
        let (circuit, results) = interface.circuit(program, &call)?;
        if let Some(bootstrap) = program.bootstraps().next() {
            return Err(Fault::new(Site::Op(bootstrap), "only CKKS can bootstrap")
                .hint("use a CKKS target, or take this op out"));
        }
        Ok(Subject { function, circuit, results })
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
        let signed = match workload {
            Some(workload) => workload.has_negative_result(),
            None => earlier.as_ref().is_some_and(|own| own.signed),
        };
        let fixed_modulus = options.parameters.as_ref().and_then(|own| own.modulus);
        let modulus = match (declared.or(options.modulus).or(fixed_modulus), workload) {
            (Some(modulus), _) => Modulus::Exactly(modulus),
            (None, Some(workload)) => {
                Modulus::Above((span(workload, signed) * MARGIN_BITS.exp2()) as u64)
            }
            (None, None) => {
                Modulus::Exactly(earlier.and_then(|own| own.modulus).unwrap_or(USUAL_MODULUS))
            }
        };
        let rotates = self.circuit.steps.iter().any(|step| step.kind.rotates());
        let slots = self.circuit.slots.max(if rotates { 2 } else { 1 });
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

    /// The results that the samples show to wrap round this modulus.
    pub fn wrapping(
        &self,
        program: &Program,
        workload: &Workload,
        modulus: u64,
        signed: bool,
    ) -> Vec<Fault> {
        let most = if signed { modulus / 2 } else { modulus - 1 };
        let mut faults = Vec::new();
        for (result, &size) in
            workload.largest.iter().enumerate().filter(|&(_, &size)| size > most as f64)
        {
            let message = format!(
                "this result wraps round: on the samples it reaches {}, and a modulus of {} holds {}",
                grouped(size as u64),
                grouped(modulus),
                count(modulus, "number")
            );
            let site = program.return_of(self.function, result).map_or(Site::Nowhere, Site::Use);
            faults.push(
                Fault::new(site, message).hint("state no modulus, and the samples will choose it"),
            );
        }
        faults
    }
}

/// How many whole numbers the results need.
fn span(workload: &Workload, signed: bool) -> f64 {
    largest(workload.largest.iter().copied()) * if signed { 2.0 } else { 1.0 }
}
