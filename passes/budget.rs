//! The noise budget of a finished BFV or BGV program, under its parameters.

use super::numbers::stated;
use super::switches::{Subject, as_written};
use super::verify::noise;
use crate::base::words::count;
use crate::dialect::Program;
use crate::evaluate::Output;
use crate::ir::{Fault, Site};
use crate::target::Parameters;
use crate::target::chains::{self, Misfit, Modulus, Request};
use crate::target::choose::Needs;
use crate::target::noise::Model;

#[derive(Clone)]
pub struct Budget {
    pub parameters: Parameters,
    /// The bits that each result has left. Below 0, it may be wrong.
    pub of_results: Vec<f64>,
    /// Where the budget first runs out, if some result has none.
    pub shortage: Option<Fault>,
}

impl Budget {
    pub fn under(program: &Program, subject: &Subject, parameters: Parameters) -> Self {
        let trace = &subject.trace;
        let budgets = noise::budgets(trace, &Model::new(&parameters), parameters.depth);
        let of_result = |result: &Output| budgets[trace.outputs[result.rows.start]];
        let of_results: Vec<_> = subject.results.iter().map(of_result).collect();
        let worst = of_results.iter().copied().fold(f64::INFINITY, f64::min);
        let first = budgets.position(|&budget| budget <= 0.0).filter(|_| worst <= 0.0);
        let shortage = first.map(|step| {
            let value = trace.steps[step].value;
            let extent = match worst {
                f64::NEG_INFINITY => "the chain has no prime left".into(),
                _ => format!("a result lacks about {}", count((-worst).ceil() as u64, "bit")),
            };
            let message = format!("the noise budget runs out here, so a result may be wrong with no error: {extent}");
            Fault::new(program.ir.values[value].op.map_or(Site::Value(value), Site::Op), message)
                .hint("`--levels` chooses parameters that hold the noise, and `--regroup` can lower it")
        });
        Budget { parameters, of_results, shortage }
    }

    /// Under the cheapest parameters that hold the program with its own switches.
    pub fn as_written(
        program: &Program,
        subject: &Subject,
        request: &Request,
        headroom: u32,
    ) -> Result<Self, Misfit> {
        let attempt = |model: &Model, most_bits: f64| {
            let demand = as_written::demand(&subject.trace, model, headroom);
            if demand.bits <= most_bits { vec![(demand, ())] } else { Vec::new() }
        };
        let all =
            chains::fitting(request, &attempt)?.into_iter().map(|(parameters, ())| parameters);
        let cheapest =
            all.min_by_key(|own| (own.prime_bits.len(), own.digits)).expect("one fits at least");
        Ok(Budget::under(program, subject, cheapest))
    }

    /// The parameters that the function states, if those are for this request.
    pub fn stated(
        program: &Program,
        subject: &Subject,
        request: &Request,
    ) -> Result<Option<Parameters>, Fault> {
        let Request { library, scheme, slots, given, .. } = *request;
        let has_modulus = |own: &Parameters| match request.modulus {
            Modulus::Exactly(modulus) => own.modulus == Some(modulus),
            Modulus::Above(least) => own.modulus > Some(least) && own.signed >= request.signed,
        };
        let needs = Needs { slots, ..Needs::default() };
        let own =
            stated::if_they_apply(program, subject.function, (library, scheme), &needs, &given)?;
        Ok(own.filter(has_modulus))
    }

    /// As a report has them.
    pub fn bits(&self) -> Vec<u32> {
        self.of_results.iter().map(|&bits| bits as u32).collect()
    }
}
