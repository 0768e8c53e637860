//! What looks like a slip, or will go wrong after the pass. `check` and the pass say the same.

use super::verify::{self, Audit, Given};
use crate::base::words::{clip, count, suggestion};
use crate::contract::Options;
use crate::dialect::{Dialect, OP_NAMES, Program, Role, Shortage, Stage, first_shortage};
use crate::ir::{Fault, Ir, Site};
use crate::target::{Scheme, Target};

/// How many warnings of one kind are worth reading.
const MOST: usize = 10;

const THE_SLOT: &str = "relin-opt runs after HEIR's `secret-insert-mgmt-*` and before its `generate-param-*`; \
                        `relin-opt-heir` runs the whole pipeline";

/// What keeps the input from being understood. `check` fails on these.
pub fn misunderstood(program: &Program, stage: Option<Stage>) -> Vec<Fault> {
    match stage {
        Some(stage) => vec![wrong_stage(stage)],
        None => misspelt_ops(program),
    }
}

fn wrong_stage(stage: Stage) -> Fault {
    match stage {
        Stage::Empty => Fault::new(Site::Nowhere, "the input has no ops")
            .hint("in a pipeline, the step before may have failed"),
        Stage::Early(function) => {
            Fault::new(Site::Op(function), "this is HEIR's input, which has no ciphertexts yet")
                .hint(THE_SLOT)
        }
        Stage::Late(op, dialect) => {
            let message =
                format!("this is already lowered to `{dialect}`, where relins cannot be moved");
            Fault::new(Site::Op(op), message).hint(THE_SLOT)
        }
        Stage::Foreign(op, dialect) => {
            let message = format!(
                "this is in a dialect `{}` whose ciphertexts we do not know",
                clip(&dialect, 60)
            );
            Fault::new(Site::Op(op), message).hint(
                "relin-opt reads its own `fhe` dialect, and HEIR's IR after `secret-insert-mgmt-*`",
            )
        }
    }
}

fn misspelt_ops(program: &Program) -> Vec<Fault> {
    let ir = &program.ir;
    let misspelt = ir
        .ops
        .indices()
        .filter(|&op| program.role(op) == Role::Unknown && ir.name(op).starts_with("fhe."));
    let fault = |op| {
        let name = ir.name(op);
        let known = OP_NAMES.iter().filter_map(|known| known.0.strip_prefix("fhe."));
        let hint = suggestion(&name[4..], known).unwrap_or_default().replacen('`', "`fhe.", 1);
        Fault::new(
            Site::Op(op),
            format!("there is no op `{name}`; it is taken to need and give length 2"),
        )
        .hint(hint)
    };
    misspelt.take(MOST).map(fault).collect()
}

/// Refuses the relins that cannot have been meant, and notes those that do nothing.
pub fn idle_relins(program: &Program, given: &Given) -> Result<Vec<Fault>, Fault> {
    let mut warnings = Vec::new();
    for &(op, from) in &given.idle_relins {
        match program.relin_length(op).unwrap_or(2) {
            2 if warnings.len() >= MOST => {}
            2 => {
                warnings.push(verify::idle_relin(op, from, 2).hint("it is left out of the result"))
            }
            to => return Err(verify::idle_relin(op, from, to)),
        }
    }
    Ok(warnings)
}

/// What can go wrong when a legal program is run.
pub fn hazards(
    program: &Program,
    audit: &Audit,
    target: &Target,
    options: &Options,
) -> Option<Fault> {
    match program.dialect {
        // The summary names the depth that the program needs.
        Dialect::Fhe if options.levels => None,
        Dialect::Fhe => too_deep(program, target),
        Dialect::Heir
            if options.levels
                && is_for("openfhe", program, target)
                && program.module_attr("backend.lattigo").is_none() =>
        {
            (!options.manual_scaling).then(automatic_scaling)
        }
        Dialect::Heir if options.safe_buffers || !is_for("lattigo", program, target) => None,
        Dialect::Heir => exposed_buffer(program, audit),
    }
}

fn is_for(backend: &str, program: &Program, target: &Target) -> bool {
    program.module_attr(&format!("backend.{backend}")).is_some()
        || target.name().starts_with(backend)
}

fn automatic_scaling() -> Fault {
    Fault::new(Site::Nowhere, "HEIR sets OpenFHE to rescale by itself, and then these levels have no effect").hint(
        "give `--scheme-to-openfhe` the option `scaling-technique-fixed-manual=true`, as `relin-opt-heir` does; \
         `--manual-scaling` then turns this warning off",
    )
}

/// HEIR chooses parameters to fit its programs, so this is for the `fhe` dialect alone.
fn too_deep(program: &Program, target: &Target) -> Option<Fault> {
    let scheme = target.scheme().filter(|&scheme| scheme != Scheme::Bfv)?;
    let depth = target.depth()?;
    let assumed = format!("target `{}` assumes a depth of {depth}", target.name());
    Some(match first_shortage(program, depth, scheme == Scheme::Ckks)? {
        Shortage::Levels(op) => {
            let message = match program.role(op) {
                Role::Drop => format!("too few levels are left for this drop: {assumed}"),
                _ => format!(
                    "no level is left for this rescale, after {}: {assumed}",
                    count(depth, "other")
                ),
            };
            Fault::new(Site::Op(op), message)
                .hint("bootstrap before it, or measure a deeper target")
        }
        Shortage::Scale(op, power) => {
            let message = format!(
                "this gives the scale to the power of {power}, which cannot fit: {assumed}"
            );
            Fault::new(Site::Op(op), message).hint("rescale before it, or measure a deeper target")
        }
    })
}

/// HEIR's lowering to Lattigo writes results into dead ciphertexts, whatever their length. Where each long
/// value is only relinearized, which it does in place, no long one is ever dead.
fn exposed_buffer(program: &Program, audit: &Audit) -> Option<Fault> {
    let ir = &program.ir;
    let mut users = ir.walk(Ir::ROOT).filter(|&op| program.role(op) != Role::Relin);
    let user = users.find(|&op| ir.operands(op).any(|value| audit.lengths[value] > 2))?;
    let message = "this takes a long ciphertext, so `heir-opt --scheme-to-lattigo` can emit code that decrypts to garbage";
    let hint = "run that step with `relin-opt-heir` in place of `heir-opt`; `--safe-buffers` then turns this warning off";
    Some(Fault::new(Site::Op(user), message).hint(hint))
}
