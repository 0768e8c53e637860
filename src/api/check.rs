//! Judges a program as it is written.

use crate::base::Error;
use crate::contract::{Checked, Options, VERSION};
use crate::dialect::Dialect;
use crate::ir::{Fault, Site};
use crate::parse::Document;
use crate::passes::numbers::stated;
use crate::passes::verify::{self, Audit};
use crate::passes::{
    assess, assess_noise, narrow, plan, target_for, time_at, unpriced_ops, warnings, with_boundary,
};
use crate::print::claims::{self, Stale};

pub enum Verdict {
    Legal {
        checked: Box<Checked>,
        warnings: Vec<Error>,
    },
    /// The first few reasons.
    Illegal(Vec<Error>),
}

pub fn verdict(input: &Document, options: &Options) -> Result<Verdict, Fault> {
    options.check()?;
    let options = &*options.for_target(&target_for(&input.program, options)?)?;
    let mut rules = options.clone();
    rules.overrides.rescale_long |= stated::allows_long_rescales(&input.program);
    let target = target_for(&input.program, &rules)?;
    let is_modular = target.is_modular() && input.program.dialect == Dialect::Fhe;
    let mut program = with_boundary(&input.program, options);
    let scales = (options.levels && !is_modular).then(|| program.scales());
    scales.iter().for_each(|scales| program.to_mut().set_levels(scales));
    let program = &*program;
    let audit = verify::audit(program, &target);
    let mut faults = warnings::misunderstood(program, program.wrong_stage());
    faults.extend(audit.violations.iter().cloned());
    let of_levels = scales.iter().flat_map(|scales| verify::level_violations(program, scales));
    faults.extend(of_levels.map(|(_, fault)| fault).take(verify::MOST_VIOLATIONS));
    faults.extend(scales.as_ref().and_then(|scales| verify::beyond_stated(program, scales.depth)));
    let statement = stated::first(program)?;
    faults.extend(
        statement.iter().flat_map(|(function, own)| verify::beyond(program, *function, own)),
    );
    if let (Some(max_depth), Some(scales)) = (options.max_depth, &scales) {
        faults.extend(
            verify::depth_violations(program, scales, max_depth, &target)
                .take(verify::MOST_VIOLATIONS),
        );
    }
    let errors: Vec<_> = match faults.is_empty() {
        true => false_lengths(input, &audit),
        false => faults.into_iter().map(|fault| input.locate(fault)).collect(),
    };
    if !errors.is_empty() {
        return Ok(Verdict::Illegal(errors));
    }
    let total = audit.total();
    let mut checked = Checked {
        version: VERSION,
        target: target.name().into(),
        cost: narrow(total.cost)?,
        relins: total.relins,
        executed_relins: narrow(total.executed_relins)?,
        rescales: total.rescales,
        executed_rescales: narrow(total.executed_rescales)?,
        depth: scales.map(|scales| scales.depth),
        max_length: total.longest.max(2),
        costs_in_microseconds: target.costs_are_microseconds(),
        opaque_ops: program.opaque_ops().count() as u64,
        unpriced_ops: unpriced_ops(program, &target),
        bootstraps: total.bootstraps,
        executed_bootstraps: narrow(total.executed_bootstraps)?,
        unpriced_bootstraps: if target.prices_bootstraps() { 0 } else { total.bootstraps },
        parameters: None,
        microseconds: None,
        precision: None,
        result_precisions: Vec::new(),
    };
    let mut remarks = Vec::new();
    if let Some((function, own)) = statement.filter(|(_, own)| !own.are_for(&target)) {
        let message = format!("the stated parameters are for target `{}`", own.target_name());
        let hint = format!("they say nothing of target `{}`", target.name());
        remarks.push(Fault::new(Site::Op(function), message).hint(hint));
    }
    if is_modular && let Some((budget, faults)) = assess_noise(program, options, &target)? {
        if !faults.is_empty() {
            return Ok(Verdict::Illegal(
                faults.into_iter().map(|fault| input.locate(fault)).collect(),
            ));
        }
        checked.microseconds = time_at(program, None, &target, &budget.parameters);
        // Its plan was priced so.
        if options.levels {
            checked.cost = checked.microseconds.unwrap_or(checked.cost);
            checked.depth = Some(budget.parameters.depth);
        }
        checked.result_precisions = budget.bits();
        checked.precision = checked.result_precisions.iter().copied().min();
        remarks.extend(budget.shortage);
        checked.parameters = Some(budget.parameters);
    } else if !options.samples.is_empty() {
        let (parameters, assessment) = assess(program, options, &target)?;
        if !assessment.failures.is_empty() {
            let failures = assessment.failures.into_iter().take(verify::MOST_VIOLATIONS);
            return Ok(Verdict::Illegal(failures.map(|fault| input.locate(fault)).collect()));
        }
        checked.microseconds = time_at(program, checked.depth, &target, &parameters);
        checked.parameters = Some(parameters);
        checked.precision = assessment.precision();
        checked.result_precisions = assessment.precisions;
        remarks.extend(assessment.warnings);
    }
    let of_plan = plan::microseconds(program, options, checked.depth, checked.parameters.as_ref())?;
    checked.microseconds = of_plan.or(checked.microseconds);
    let hazards = warnings::hazards(program, &audit, checked.depth, &target, options);
    let faults = warnings::idle_flags(program, options).into_iter().chain(hazards).chain(remarks);
    Ok(Verdict::Legal {
        checked: Box::new(checked),
        warnings: faults.map(|fault| input.locate(fault)).collect(),
    })
}

/// The types and annotations that state another length than the true one.
fn false_lengths(input: &Document, audit: &Audit) -> Vec<Error> {
    let Document { source, syntax, program } = input;
    let mut stale = claims::stale(program, syntax, &audit.lengths, false);
    stale.extend(program.stale_annotations(&audit.lengths).map(|annotation| Stale {
        span: syntax.attrs[annotation.attr],
        stated: annotation.stated,
        actual: annotation.actual,
        correction: program.with_length(program.ir.attrs[annotation.attr].value, annotation.actual),
    }));
    stale.sort_by_key(|stale| stale.span.start);
    let error = |Stale { span, stated, actual, correction }: &Stale| {
        let message = format!("this says length {stated}, but the length is {actual}");
        source.error(*span, message).with_hint(format!("write `{correction}`"))
    };
    stale.iter().take(verify::MOST_VIOLATIONS).map(error).collect()
}
