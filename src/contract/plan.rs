//! A plan, and its file. `docs/plans.md` has the format.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::band::Band;
use super::container;
use super::interface::Interface;
use crate::base::words::{amount, count, printable};
use crate::base::{Error, Length};
use crate::target::Parameters;

pub const VERSION: u32 = 1;
const KIND: &str = "Plan";
/// A listing shows so many of a plaintext's numbers.
const SHOWN_WEIGHTS: usize = 4;

/// An optimized program with nothing left to decide, and no data in it. A runner maps each step to one library call.
///
/// It displays as a listing, with a line for each step.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(crate) header: Header,
    pub(crate) body: Body,
    pub(crate) weights: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub version: u32,
    pub interface: Interface,
    /// The chain, with the prime of level 0 first. It is empty where the library chooses by rules of its own.
    pub primes: Vec<u64>,
    /// The longest period of any constant, and of any argument whose size is known.
    pub slots: usize,
    /// The loop bounds and conditions that it is for, in the order of the arguments.
    pub integers: Vec<i64>,
    /// A retrained program has other bands than the interface that it keeps.
    pub result_bands: Vec<Band>,
    pub microseconds: Option<u64>,
}

/// Each plaintext and each step names earlier ones by their places.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Body {
    pub plaintexts: Vec<Plain>,
    pub steps: Vec<Step>,
    pub results: Vec<Outlet>,
}

/// One period of the slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(tag = "op", rename_all = "snake_case")]
pub enum Plain {
    Weights { start: usize, count: usize },
    Argument { index: usize },
    Add { a: usize, b: usize },
    Sub { a: usize, b: usize },
    Mul { a: usize, b: usize },
    Neg { a: usize },
    Rotate { a: usize, by: i64 },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    #[serde(flatten)]
    pub op: Op,
    pub operands: Vec<usize>,
    /// How many levels its result is below a new encryption.
    pub spent: u32,
    /// Its true scale is a new encryption's power of two to this power, times the drift.
    pub power: u32,
    pub drift: f64,
    pub length: Length,
    /// The steps whose results nothing needs after this one.
    pub frees: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "op", rename_all = "snake_case")]
pub enum Op {
    Argument { index: usize },
    Encrypt { plain: Encoding },
    Add,
    Sub,
    Mul,
    Square,
    Neg,
    AddPlain { plain: Encoding },
    MulPlain { plain: Encoding },
    Rotate { by: u32 },
    Relin,
    Rescale,
    Drop { by: u32 },
    Bootstrap,
}

/// A plaintext, with its scale. It is encoded at the level of its step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Encoding {
    pub place: usize,
    pub power: u32,
    pub drift: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outlet {
    Step(usize),
    Plaintext(usize),
}

impl Plan {
    /// The file: the same bytes for the same plan.
    pub fn to_bytes(&self) -> Vec<u8> {
        let body = serde_json::to_vec(&self.body).expect("a plan is plain data");
        let weights: Vec<_> = self.weights.iter().flat_map(|weight| weight.to_le_bytes()).collect();
        container::write(KIND, &self.header, &[&body, &weights])
    }

    /// Those that its keys need.
    pub fn parameters(&self) -> Option<Parameters> {
        self.header.interface.parameters.chain()
    }

    /// The estimated time of all its steps, if the target's prices are times.
    pub fn microseconds(&self) -> Option<u64> {
        self.header.microseconds
    }

    /// It is not verified yet.
    pub(crate) fn read(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let (json, parts) = container::read(name, KIND, bytes)?;
        container::check_version(name, json["version"].as_u64().unwrap_or(0), VERSION)?;
        let header: Header = container::fields(name, json)?;
        header.interface.parameters.check(name)?;
        let [body, weights] = parts[..] else {
            return Err(container::unreadable(name, "a plan has two parts"));
        };
        let body =
            serde_json::from_slice(body).map_err(|error| container::unreadable(name, error))?;
        let weights = weights.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect();
        Ok(Plan { header, body, weights })
    }

    /// One line.
    pub(crate) fn summary(&self) -> String {
        let time =
            self.header.microseconds.map(|time| format!(", estimated {}", amount(time, true)));
        let keys = &self.header.interface.parameters;
        let steps = count(self.body.steps.len(), "step");
        format!(
            "a plan of {steps}{}, for {} at {keys}",
            time.unwrap_or_default(),
            printable(&keys.target)
        )
    }

    fn spelt(&self, plain: Plain) -> String {
        match plain {
            Plain::Weights { start, count: size } => {
                let shown = self.weights.iter().skip(start).take(size.min(SHOWN_WEIGHTS));
                let shown: Vec<_> = shown.map(f64::to_string).collect();
                let rest =
                    if size > SHOWN_WEIGHTS { format!(", … of {size}") } else { String::new() };
                format!("weights {}{rest}", shown.join(", "))
            }
            Plain::Argument { index } => format!("argument {index}"),
            Plain::Add { a, b } => format!("add p{a}, p{b}"),
            Plain::Sub { a, b } => format!("sub p{a}, p{b}"),
            Plain::Mul { a, b } => format!("mul p{a}, p{b}"),
            Plain::Neg { a } => format!("neg p{a}"),
            Plain::Rotate { a, by } => format!("rotate p{a} by {by}"),
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Header { interface, primes, integers, .. } = &self.header;
        writeln!(f, "{}\nprimes {primes:?}\nrotations {:?}", self.summary(), interface.rotations)?;
        if !integers.is_empty() {
            writeln!(f, "integers {integers:?}")?;
        }
        for (place, &plain) in self.body.plaintexts.iter().enumerate() {
            writeln!(f, "p{place} = {}", self.spelt(plain))?;
        }
        for (place, step) in self.body.steps.iter().enumerate() {
            let mut line = format!("c{place} = {}", step.call());
            line = format!("{line:<36} spent {}, length {}", step.spent, step.length);
            if interface.parameters.modulus().is_none() {
                line += &format!(", power {}, drift {:.9}", step.power, step.drift);
            }
            if !step.frees.is_empty() {
                line += &format!(", frees {}", ciphertexts(&step.frees));
            }
            writeln!(f, "{line}")?;
        }
        let spelt = |outlet: &Outlet| match outlet {
            Outlet::Step(place) => format!("c{place}"),
            Outlet::Plaintext(place) => format!("p{place}"),
        };
        writeln!(f, "return {}", self.body.results.iter().map(spelt).collect::<Vec<_>>().join(", "))
    }
}

impl Step {
    fn call(&self) -> String {
        let operands = ciphertexts(&self.operands);
        match self.op {
            Op::Argument { index } => format!("argument {index}"),
            Op::Encrypt { plain } => format!("encrypt p{}", plain.place),
            Op::AddPlain { plain } => format!("add_plain {operands}, p{}", plain.place),
            Op::MulPlain { plain } => format!("mul_plain {operands}, p{}", plain.place),
            Op::Rotate { by } => format!("rotate {operands} by {by}"),
            Op::Drop { by } => format!("drop {operands} by {by}"),
            Op::Add
            | Op::Sub
            | Op::Mul
            | Op::Square
            | Op::Neg
            | Op::Relin
            | Op::Rescale
            | Op::Bootstrap => {
                format!("{} {operands}", format!("{:?}", self.op).to_lowercase())
            }
        }
    }
}

fn ciphertexts(places: &[usize]) -> String {
    places.iter().map(|place| format!("c{place}")).collect::<Vec<_>>().join(", ")
}
