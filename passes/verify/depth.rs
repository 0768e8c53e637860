//! Checks a program against `--max-depth`: its depth, and each of its bootstraps.

use crate::base::words::count;
use crate::contract::MaxDepth;
use crate::dialect::{Program, Scales};
use crate::ir::{Fault, Ir, OpId, Site};
use crate::target::{Parameters, Scheme, Target};

/// Where the module states its parameters, no plan may be deeper than they are.
pub fn beyond_stated(program: &Program, depth: u32) -> Option<Fault> {
    let stated = program.stated_parameters().filter(|stated| depth > stated.depth())?;
    let message = format!(
        "the program needs {}, but the parameters that this module states have {}",
        count(depth, "level"),
        stated.depth()
    );
    let hint = "state more primes, or leave the parameters to be chosen; bootstraps need a ring of 2^16 to be secure";
    Some(Fault::new(Site::Op(stated.module), message).hint(hint))
}

/// What a CKKS function needs, and the parameters that it states do not have.
pub fn beyond(program: &Program, function: OpId, stated: &Parameters) -> Option<Fault> {
    let depth = (stated.scheme == Scheme::Ckks).then(|| program.scales().depth)?;
    let message = if depth > stated.depth {
        let levels = count(depth, "level");
        format!(
            "this function spends {levels}, but the parameters that it states have {}",
            stated.depth
        )
    } else if program.bootstraps().next().is_some() && !stated.bootstraps {
        "this function bootstraps, but the parameters that it states have no keys for that".into()
    } else {
        return None;
    };
    let hint = format!(
        "give `relin-opt` the `--samples` to state new ones, or delete `{}`",
        Parameters::KEY
    );
    Some(Fault::new(Site::Op(function), message).hint(hint))
}

pub fn violations<'p>(
    program: &'p Program,
    scales: &'p Scales,
    max_depth: MaxDepth,
    target: &'p Target,
) -> impl Iterator<Item = Fault> + 'p {
    let ir = &program.ir;
    let depth = scales.depth;
    let bootstraps = program.bootstraps().next().is_some();
    let most = match max_depth {
        MaxDepth::Levels(levels) => Some(levels),
        MaxDepth::Auto => target.secure_depth(bootstraps),
    };
    let too_deep = match most {
        Some(most) => (depth > most).then(|| {
            let is_too_low = |&value: &_| {
                program.is_ciphertext[value] && scales.relative(value).level < -i64::from(most)
            };
            let first = ir.walk(Ir::ROOT).flat_map(|op| ir.ops[op].results.iter()).find(is_too_low);
            let message = format!(
                "the program needs {}, but its depth may be at most {most}",
                count(depth, "level")
            );
            Fault::new(first.map_or(Site::Nowhere, Site::Value), message)
                .hint("`relin-opt --max-depth` places the bootstraps that it lacks")
        }),
        None => Some(target.no_secure_depth("--max-depth auto")),
    };
    let of_bootstraps = program.bootstraps().filter_map(move |op| {
        let level = scales.states[ir.result(op)].level;
        let message = match level == i64::from(depth) {
            _ if !target.prices_bootstraps() => {
                format!("target `{}` has no bootstrap", target.name())
            }
            false => format!(
                "this bootstrap gives level {level}, but a fresh ciphertext has level {depth}"
            ),
            true => return None,
        };
        Some(
            Fault::new(Site::Op(op), message)
                .hint("`relin-opt --max-depth` places the bootstraps anew, for this target"),
        )
    });
    too_deep.into_iter().chain(of_bootstraps)
}
