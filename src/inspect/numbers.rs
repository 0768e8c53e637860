//! What the samples say: the range of each value, and where the error comes from.

use crate::api::Optimized;
use crate::base::words::magnitude;
use crate::dialect::Copies;
use crate::ir::{Ir, ValueId};
use crate::passes::Assessment;
use crate::passes::numbers::Culprit;

/// A smaller share of the error is not shown.
const NOTABLE_SHARE: f64 = 0.05;

/// "-1 to 0.85".
pub fn range(assessment: &Assessment, value: ValueId) -> Option<String> {
    let own = assessment.magnitudes.of(value)?;
    Some(format!("{} to {}", magnitude(own.least), magnitude(own.most)))
}

/// The worst, and all that have a notable share.
pub fn notable(assessment: &Assessment) -> impl Iterator<Item = &Culprit> {
    let culprits = assessment.culprits.iter().enumerate();
    culprits.take_while(|(rank, own)| *rank == 0 || own.share >= NOTABLE_SHARE).map(|(_, own)| own)
}

/// For `--explain`. It is empty without samples.
pub fn explained(Optimized { outcome, printed, .. }: &Optimized) -> String {
    let Some(assessment) = &outcome.assessment else { return String::new() };
    let program = &outcome.rewrite.program;
    let ir = &program.ir;
    let mut text = "on the samples:\n".to_owned();
    for value in ir.walk(Ir::ROOT).flat_map(|op| ir.values_of(op)) {
        let is_copy = ir.values[value]
            .op
            .is_some_and(|op| program.copied_by(op, Copies::Bootstraps).is_some());
        if let Some(range) = range(assessment, value).filter(|_| !is_copy) {
            text += &format!(
                "  line {}: {} is from {range}\n",
                printed.line_of_value(value),
                printed.names.of(value)
            );
        }
    }
    if !assessment.culprits.is_empty() {
        text += "most of the error comes from:\n";
    }
    for &Culprit { value, cause, share, .. } in notable(assessment) {
        let line = printed.line_of_value(value);
        text += &format!(
            "  line {line}: {}, {:.0}%, by {cause}\n",
            printed.names.of(value),
            100.0 * share
        );
    }
    text + "\n"
}
