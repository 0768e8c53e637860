//! What a plan is asked for.

use crate::contract::interface::{Interface, KeyParameters};
use crate::dialect::Program;
use crate::evaluate::{Argument, Entry};
use crate::ir::{Fault, Site, ValueId};
use crate::target::choose::Given;
use crate::target::{Library, MODULI, Scheme, Target};

pub struct Request {
    pub target: Target,
    /// `None` for CKKS.
    pub modulus: Option<u64>,
    /// Whether the caller or the program has chosen that, and so wants residues.
    pub is_modulus_chosen: bool,
    /// The name that the interface gives the function.
    pub function: Option<String>,
    pub keys: Keys,
    pub given: Given,
    /// The levels that each result has left. For BFV and BGV, the noise budget of so many more products.
    pub headroom: u32,
    pub floor: Floor,
    /// The loop bounds and conditions, in the order of the arguments.
    pub integers: Option<Vec<i64>>,
    pub seen: Option<Seen>,
    /// Whether the placement has to be legal for the target. A test of the target's rules needs one that is not.
    pub is_checked: bool,
}

pub enum Keys {
    /// The parameters are to be chosen.
    Open,
    /// The caller makes keys with these parameters, for whatever the plan needs.
    Of(KeyParameters),
    /// Clients have keys for this interface.
    Published(Interface),
}

/// What the parameters have at least, whatever the trace needs: for the program, or for an earlier run.
#[derive(Clone, Copy, Default)]
pub struct Floor {
    pub depth: u32,
    /// It is 0 unless a run has passed.
    pub ring_dimension: u32,
    pub slots: usize,
}

/// One call, evaluated in the clear.
pub struct Seen {
    pub arguments: Vec<Vec<f64>>,
    pub slots: usize,
    /// The largest magnitude of each result.
    pub results: Vec<f64>,
    /// The bootstrap that is given the largest magnitude, with its line and that magnitude.
    pub worst_bootstrap: Option<(usize, f64)>,
}

impl Request {
    pub fn new(target: Target, modulus: Option<u64>) -> Self {
        Request {
            target,
            modulus,
            is_modulus_chosen: true,
            function: None,
            keys: Keys::Open,
            given: Given::default(),
            headroom: 0,
            floor: Floor::default(),
            integers: None,
            seen: None,
            is_checked: true,
        }
    }

    pub fn library_and_scheme(&self) -> Result<(Library, Scheme), Fault> {
        self.given.check()?;
        if let Some(modulus) = self.modulus.filter(|modulus| !MODULI.contains(modulus)) {
            let message = format!("a `--modulus` of {modulus} leaves a prime no room for noise");
            return Err(Fault::new(Site::Nowhere, message).hint("use one below 2^40"));
        }
        self.target.library().zip(self.target.scheme()).ok_or_else(|| {
            let message = format!(
                "target `{}` does not name its `library` and its `scheme`",
                self.target.name()
            );
            Fault::new(Site::Nowhere, message)
                .hint("a plan is for a library's target, such as seal-ckks")
        })
    }

    /// Whether a run has shown what the data is like.
    pub fn knows_data(&self) -> bool {
        self.seen.is_some() || self.floor.ring_dimension > 0
    }

    /// The one that was seen, or else stand-ins. No step depends on any number of it but the integers.
    pub fn call(&self, entry: &Entry, program: &Program) -> Result<Vec<Vec<f64>>, Fault> {
        if let Some(seen) = &self.seen {
            return Ok(seen.arguments.clone());
        }
        let mut integers = self.integers.iter().flatten();
        let is_used = |value: ValueId| program.ir.uses.iter().any(|own| own.value == value);
        let stand_in = |argument: &Argument| match argument.is_integer.then(|| integers.next()) {
            Some(Some(&integer)) => Ok(vec![integer as f64]),
            Some(None) if is_used(argument.value) => Err(Fault::new(
                Site::Value(argument.value),
                "a plan depends on this loop bound or condition",
            )
            .hint("make it a constant, or give `relin-opt plan` its value with `--integers`")),
            _ => Ok(vec![1.0; argument.size.unwrap_or(1)]),
        };
        entry.arguments.iter().map(stand_in).collect()
    }
}
