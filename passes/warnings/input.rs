//! What looks like a slip in the input, or in the flags that came with it.

use crate::base::words::{clip, suggestion};
use crate::contract::Options;
use crate::dialect::{Dialect, OP_NAMES, Program, Role, Stage};
use crate::ir::{Fault, Ir, Site};
use crate::passes::verify::{self, Given};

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

/// The flags that can have no effect on this program.
pub fn idle_flags(program: &Program, options: &Options) -> Vec<Fault> {
    let Options { levels, headroom, double_scale_arguments, manual_scaling, .. } = *options;
    let is_heir = program.dialect == Dialect::Heir;
    let rescales = || program.ir.walk(Ir::ROOT).any(|op| program.role(op) == Role::Rescale);
    let states_scale = double_scale_arguments.is_some();
    let no_levels = ("levels are not placed", "add `--levels`");
    let not_heir = ("it is for HEIR's IR", "leave it out");
    let no_rescale =
        ("the program has no rescale", if levels { "leave it out" } else { "add `--levels`" });
    let flags = [
        ("--headroom", headroom > 0 && !levels, no_levels),
        ("--argument-scale", states_scale && !is_heir, not_heir),
        ("--argument-scale", states_scale && is_heir && !levels, no_levels),
        ("--manual-scaling", manual_scaling && !is_heir, not_heir),
        ("--safe-buffers", options.safe_buffers && !is_heir, not_heir),
        ("--rescale-long", options.overrides.rescale_long && !rescales(), no_rescale),
    ];
    let warning = |(flag, _, (cause, remedy)): (&str, bool, (&str, &str))| {
        Fault::new(Site::Nowhere, format!("`{flag}` has no effect: {cause}")).hint(remedy)
    };
    flags.into_iter().filter(|flag| flag.1).map(warning).collect()
}
