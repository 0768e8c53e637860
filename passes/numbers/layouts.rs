//! Compares a program that HEIR has laid out with its source. HEIR's layouts can be wrong, and then nothing later is right.

use super::traces::Traces;
use super::workload::Workload;
use crate::base::words::magnitude;
use crate::contract::{Comparison, Options};
use crate::dialect::{Dialect, Program};
use crate::evaluate::{Source, entry_function, largest};
use crate::ir::{Fault, Site};

/// HEIR folds constants in 32-bit floats, and terms may cancel. A wrong layout is far beyond that.
const LEAST_BITS: f64 = 10.0;

/// Where two programs differ most, by the size of the result.
struct Difference {
    share: f64,
    result: usize,
    number: usize,
    /// What the laid-out program gives, and what it should.
    numbers: [f64; 2],
}

/// `None` for `fhe` IR. `Err` if the layout is wrong. With a warning if a source cannot be evaluated.
pub fn compare(
    program: &Program,
    workload: &Workload,
    traces: &Traces,
    options: &Options,
) -> Result<(Option<Comparison>, Option<Fault>), Fault> {
    if program.dialect != Dialect::Heir {
        return Ok((None, None));
    }
    let name = program.function_name(workload.entry.function);
    let with = |source: &Program| worst(source, name, workload, traces);
    let (of_source, of_polynomials) =
        (options.source.as_deref().map(with), options.approximated.as_deref().map(with));
    let bits = |own: &Difference| (-own.share.log2()).clamp(0.0, f32::MANTISSA_DIGITS.into());
    let of_layout = of_polynomials.as_ref().or(of_source.as_ref());
    if let Some(Ok(own)) = of_layout
        && bits(own) < LEAST_BITS
    {
        return Err(wrong_layout(program, workload, own));
    }
    let comparison = Comparison {
        layout_checked: matches!(of_layout, Some(Ok(_))),
        approximated: of_polynomials.is_some(),
        bits: of_source.as_ref().and_then(|own| Some(bits(own.as_ref().ok()?) as u32)),
    };
    let failure = [of_polynomials, of_source].into_iter().flatten().find_map(Result::err);
    let warning = failure.map(|fault| {
        Fault::new(Site::Nowhere, format!("HEIR's input cannot be evaluated: {}", fault.message))
            .hint("`relin-opt-lattigo` compares one query with HEIR's clear code")
    });
    Ok((Some(comparison), warning))
}

fn worst(
    source: &Program,
    name: &str,
    workload: &Workload,
    traces: &Traces,
) -> Result<Difference, Fault> {
    let mut clear = Source::new(source, entry_function(source, Some(name))?, &[]);
    let wanted: Vec<_> = workload.each_kept(|call| clear.run(call)).collect::<Result<_, _>>()?;
    let mut worst = Difference { share: 0.0, result: 0, number: 0, numbers: [0.0; 2] };
    if wanted[0].len() != workload.largest.len() {
        return Err(Fault::new(Site::Nowhere, "it has other results"));
    }
    for result in 0..workload.largest.len() {
        let size = largest(wanted.iter().flat_map(|call| call[result].iter().copied()));
        if size.is_infinite() {
            return Err(Fault::new(Site::Nowhere, "on the samples a result is no finite number"));
        }
        for (call, outputs) in workload.outputs.iter().enumerate() {
            let pairs = traces.of(call).1[result].read(outputs).zip(&wanted[call][result]);
            for (number, (got, &wanted)) in pairs.enumerate() {
                let share = (got - wanted).abs() / if size > 0.0 { size } else { 1.0 };
                if share > worst.share {
                    worst = Difference { share, result, number, numbers: [got, wanted] };
                }
            }
        }
    }
    Ok(worst)
}

fn wrong_layout(program: &Program, workload: &Workload, worst: &Difference) -> Fault {
    let [got, wanted] = worst.numbers.map(magnitude);
    let message = format!(
        "HEIR has laid this program out wrongly: on a sample, number {} of result {} is {got}, where its source gives {wanted}",
        worst.number + 1,
        worst.result + 1
    );
    let site =
        program.return_of(workload.entry.function, worst.result).map_or(Site::Nowhere, Site::Use);
    Fault::new(site, message).hint(
        "it is wrong without relin-opt too; HEIR is known to fail on a layer of just one number, so widen such a layer \
         with zeros, or write the model in NumPy for `relin_opt.trace`",
    )
}
