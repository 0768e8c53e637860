//! What can go wrong when a program whose lengths are legal is run.

use crate::base::words::count;
use crate::contract::Options;
use crate::dialect::{Dialect, Program, Role, Scaling, Shortage, first_shortage};
use crate::ir::{Fault, Ir, OpId, Site};
use crate::passes::verify::Audit;
use crate::target::{Parameters, Scheme, Target};

/// For a target that does not say: N = 2^17 is secure up to about 3,500 bits, and a level takes 35 or more.
const DEEPEST_SECURE: u32 = 100;

/// `depth` is known with `--levels`.
pub fn hazards(
    program: &Program,
    audit: &Audit,
    depth: Option<u32>,
    target: &Target,
    options: &Options,
) -> Vec<Fault> {
    let of_library = match program.dialect {
        // The summary names the depth that the program needs.
        Dialect::Fhe if options.levels || !options.samples.is_empty() => None,
        Dialect::Fhe => too_deep(program, target),
        Dialect::Heir if options.levels && is_for_openfhe(program, target) => {
            let wants_manual = program.bootstraps().next().is_none();
            (wants_manual && !options.manual_scaling).then(automatic_scaling)
        }
        Dialect::Heir if options.safe_buffers || !is_for("lattigo", program, target) => None,
        Dialect::Heir => exposed_buffer(program, audit),
    };
    // With samples, the parameters themselves are judged.
    let insecure = depth
        .filter(|_| options.samples.is_empty() && !target.is_modular())
        .and_then(|depth| insecure_depth(program, depth, target));
    [double_scale_bootstrap(program, target, options), insecure, of_library]
        .into_iter()
        .flatten()
        .collect()
}

pub fn insecure(parameters: &Parameters) -> Option<Fault> {
    let message = format!("these parameters are not secure: {parameters}");
    (!parameters.is_secure())
        .then(|| Fault::new(Site::Nowhere, message).hint("use them only for tests"))
}

/// Why the levels of such a program cannot be placed.
pub fn openfhe_bootstrap(program: &Program, target: &Target) -> Option<Fault> {
    let is_exposed = program.dialect == Dialect::Heir && is_for_openfhe(program, target);
    let bootstrap = is_exposed.then(|| program.bootstraps().next())??;
    let message =
        "placed levels need OpenFHE's manual scaling, under which HEIR's bootstraps abort";
    Some(
        Fault::new(Site::Op(bootstrap), message)
            .hint("raise HEIR's `greedy-level-budget` until it needs no bootstrap, or use Lattigo"),
    )
}

pub fn is_for_openfhe(program: &Program, target: &Target) -> bool {
    is_for("openfhe", program, target) && program.module_attr("backend.lattigo").is_none()
}

fn insecure_depth(program: &Program, depth: u32, target: &Target) -> Option<Fault> {
    let bootstraps = program.bootstraps().next().is_some();
    let stated = target.secure_depth(bootstraps);
    let most = Some(stated.unwrap_or(DEEPEST_SECURE)).filter(|&most| depth > most)?;
    let whose = stated.map_or(String::new(), |_| format!(" of target `{}`", target.name()));
    let beside = if bootstraps { " beside a bootstrap" } else { "" };
    let message = format!(
        "this plan has depth {depth}, but secure parameters{whose} hold at most {most} levels{beside}"
    );
    Some(
        Fault::new(Site::Nowhere, message)
            .hint("`--max-depth auto` places bootstraps, and `--regroup` can save levels"),
    )
}

/// With its default options HEIR leaves out the rescale before a bootstrap. OpenFHE makes up for that.
fn double_scale_bootstrap(program: &Program, target: &Target, options: &Options) -> Option<Fault> {
    let ir = &program.ir;
    let is_ckks =
        target.scheme() == Some(Scheme::Ckks) || program.module_attr("scheme.ckks").is_some();
    program.bootstraps().next().filter(|_| is_ckks)?;
    let is_exposed = match program.dialect {
        Dialect::Heir => !is_for_openfhe(program, target),
        Dialect::Fhe => {
            !options.levels && ir.walk(Ir::ROOT).any(|op| program.scaling(op).manages())
        }
    };
    let scales = is_exposed.then(|| program.scales())?;
    let fails = |&op: &OpId| {
        let mut doubles = program
            .ciphertext_operands(op)
            .map(|value| scales.states[value])
            .filter(|state| state.power > 1);
        match program.scaling(op) {
            Scaling::DropAll => doubles.next().is_some(),
            Scaling::Fresh => {
                doubles.any(|state| state.level == 0 || program.dialect == Dialect::Fhe)
            }
            _ => false,
        }
    };
    let op = ir.walk(Ir::ROOT).find(fails)?;
    let hint = match (program.dialect, options.levels) {
        (Dialect::Fhe, _) => "rescale before the bootstrap, or add `--levels`",
        (_, false) => "add `--levels`, or give HEIR `greedy-modulus-switch-after-mul=true`",
        (_, true) => "add `--max-depth`, or give HEIR `greedy-modulus-switch-after-mul=true`",
    };
    let message = "the program will fail when it runs: a bootstrap gets this value at double scale";
    Some(Fault::new(Site::Use(ir.ops[op].operands.at(0)), message).hint(hint))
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

/// Where HEIR encrypts at double scale it encodes every plaintext so, and a product with one has a triple scale.
pub fn plaintext_factor_at_double_scale(program: &Program) -> Option<Fault> {
    let mut ops = program.ir.walk(Ir::ROOT).take_while(|_| program.boundary.double_arguments);
    let op = ops.find(|&op| program.role(op) == Role::Mul && program.takes_double_plaintext(op))?;
    let message = "this needs a product with a plaintext, which HEIR encodes at double scale here";
    Some(
        Fault::new(Site::Op(op), message)
            .hint("give HEIR `greedy-modulus-switch-before-first-mul=false`"),
    )
}
