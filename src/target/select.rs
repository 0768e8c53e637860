//! Settles the target of a run: options first, then the module's attributes, then the dialect's default.

use super::file::{Limit, PerLevel};
use super::{Parameters, Scheme, Target};
use crate::base::{Error, Length, limits};
use crate::dialect::{Dialect, Program, text};
use crate::ir::{Fault, Site};

/// HEIR's dialects cannot describe the keys that a longer ciphertext needs.
const HEIR_LONGEST: Length = 3;

/// What a run's options say about its target.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub target: Option<Target>,
    pub mul_cost: Option<u64>,
    pub relin_cost: Option<u64>,
    pub max_length: Option<Length>,
    pub rescale_long: bool,
}

pub fn select(program: &Program, overrides: &Overrides) -> Result<Target, Fault> {
    let mut target = match &overrides.target {
        Some(target) => target.clone(),
        None => named_by(program)?,
    };
    // A module's k_m and k_r are in no unit, so they do not mix with measured times.
    let cost = |key| match program.module_attr(key).filter(|_| !target.costs_are_microseconds()) {
        None => Ok(None),
        Some((module, value)) => match text::integer(value).map(u64::try_from) {
            Some(Ok(cost)) => Ok(Some(cost)),
            _ => Err(Fault::new(
                Site::Op(module),
                format!("`{key}` is not a whole number from 0 up"),
            )),
        },
    };
    let k_m = overrides.mul_cost.or(cost("fhe.mul_cost")?);
    let k_r = overrides.relin_cost.or(cost("fhe.relin_cost")?);
    if k_m.is_some_and(|k_m| target.set_mul_cost(k_m).is_none()) {
        return Err(Fault::new(Site::Nowhere, "the cost of a product does not fit in 64 bits"));
    }
    if let Some(k_r) = k_r {
        target.0.costs.relin = PerLevel::flat(k_r);
    }

    if overrides.rescale_long {
        target.allow_long_rescales();
    }

    let heir = program.dialect == Dialect::Heir;
    if let Some(asked) = overrides.max_length {
        target.admit(asked)?;
        if heir && asked > HEIR_LONGEST {
            return Err(refusal(asked, &format!("HEIR's IR allows at most {HEIR_LONGEST}"))
                .with_hint("HEIR generates only the relinearization key for length 3")
                .into());
        }
        target.0.rules.max_length = Limit(asked);
    }
    if heir {
        target.0.rules.max_length = Limit(HEIR_LONGEST);
    }
    Ok(target)
}

/// The target as `--levels` uses it, if it fits. `flag` is the one that has asked for levels.
pub fn for_levels(program: &Program, mut target: Target, flag: &str) -> Result<Target, Fault> {
    let declared = [("scheme.bgv", Scheme::Bgv), ("scheme.bfv", Scheme::Bfv)];
    let declared = declared.into_iter().find(|(key, _)| program.module_attr(key).is_some());
    let name = target.name();
    let subject =
        if declared.is_some() { "this module".into() } else { format!("target `{name}`") };
    let reason = match declared.map(|(_, scheme)| scheme).or(target.scheme()) {
        Some(Scheme::Bfv | Scheme::Bgv) if program.dialect == Dialect::Heir => {
            format!("{subject} is for BFV or BGV, whose levels HEIR's own noise model chooses")
        }
        Some(Scheme::Bfv | Scheme::Bgv) if target.library().is_none() => {
            format!("target `{name}` does not name its `library`")
        }
        Some(Scheme::Bfv | Scheme::Bgv) if target.0.costs.ring_dimension.is_none() => {
            format!(
                "target `{name}` does not say in which `ring_dimension` its prices were measured"
            )
        }
        Some(Scheme::Bfv | Scheme::Bgv) if target.is_modular() => return Ok(target),
        _ if target.depth().is_none() => format!("target `{name}` has no prices per level"),
        _ => {
            if target.0.rules.rescale_on_long {
                target.allow_long_rescales();
            }
            return Ok(target);
        }
    };
    Err(Fault::new(Site::Nowhere, format!("cannot use `{flag}`: {reason}"))
        .hint("it needs a library's target, such as seal-ckks or seal-bfv; through HEIR it is for CKKS alone"))
}

impl Target {
    /// Whether the library can be asked for ciphertexts this long.
    pub(crate) fn admit(&self, length: Length) -> Result<(), Error> {
        let rules = &self.0.rules;
        let most = rules.library_max_length.map_or(0, |limit| limit.0).max(rules.max_length.0);
        if !(3..=limits::LENGTH).contains(&length) {
            Err(refusal(
                length,
                &format!("it has to be from 3, the length of a product, to {}", limits::LENGTH),
            ))
        } else if length > most {
            Err(refusal(length, &format!("target `{}` allows at most {most}", self.name()))
                .with_hint(&rules.length_note))
        } else {
            Ok(())
        }
    }
}

fn refusal(length: Length, reason: &str) -> Error {
    Error::new(format!("cannot use a longest length of {length}: {reason}"))
}

fn named_by(program: &Program) -> Result<Target, Fault> {
    if let Some((module, name)) = program.module_attr("fhe.target") {
        let at_module = |error| Fault { site: Site::Op(module), ..Fault::from(error) };
        return Target::built_in(&text::unquoted(name)).map_err(at_module);
    }
    let has = |key: String| program.module_attr(&key).is_some();
    let declared = Target::names().find(|name| {
        name.split_once('-')
            .is_some_and(|(b, s)| has(format!("backend.{b}")) && has(format!("scheme.{s}")))
    });
    let stated = program.ir.signatures.keys().find_map(|&function| {
        Parameters::from_attribute(program.ir.attr(function, Parameters::KEY)?)
    });
    if let (None, Some(stated)) = (declared, stated) {
        // The names of a library and a scheme may be those of no target.
        if let Ok(target) = Target::built_in(&stated.target_name()) {
            return Ok(target);
        }
    }
    let default = if program.dialect == Dialect::Heir { "heir" } else { "paper" };
    Ok(Target::built_in(declared.unwrap_or(default))?)
}
