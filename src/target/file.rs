//! The target file's format.

use std::num::NonZeroU32;

use serde::Deserialize;
use serde::de::{self, Deserializer};
use toml::Value;

use super::library::{Library, Scheme};
use crate::base::words::suggestion;
use crate::base::{Error, Length, Source, Span, limits};
use crate::dialect::Level;

/// The newest format that this release reads.
const FORMAT: i64 = 1;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    #[serde(rename = "format")]
    _format: de::IgnoredAny,
    pub name: String,
    #[serde(default)]
    pub description: String,
    pub scheme: Option<Scheme>,
    /// Whose noise and parameters it has.
    pub library: Option<Library>,
    pub rules: Rules,
    pub costs: Costs,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rules {
    pub max_length: Limit,
    /// How far `--max-length` may raise it. By default, not at all.
    pub library_max_length: Option<Limit>,
    /// Why it stops there, or what going past `max_length` takes.
    #[serde(default)]
    pub length_note: String,
    pub relin_to: RelinTo,
    pub unequal_sums: bool,
    /// By default, as for sums.
    pub unequal_differences: Option<Unequal>,
    pub plaintext_on_long: bool,
    #[serde(default)]
    pub rescale_on_long: bool,
    /// The most levels at 128-bit security.
    pub secure_depth: Option<u32>,
    /// The same, beside the levels that a bootstrap itself spends.
    pub secure_depth_with_bootstraps: Option<u32>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Costs {
    pub unit: Option<Unit>,
    /// Where the numbers come from.
    #[serde(default, rename = "source")]
    _source: String,
    /// What they were measured at, so that they can follow other parameters.
    pub ring_dimension: Option<NonZeroU32>,
    /// Of the chain, where one price stands for all levels.
    pub primes: Option<NonZeroU32>,
    pub special_primes: Option<NonZeroU32>,
    /// How many primes key switching took as one digit.
    pub digit_primes: Option<NonZeroU32>,
    pub relin: PerLevel,
    #[serde(default)]
    pub mul: Price,
    pub square: Option<Price>,
    #[serde(default)]
    pub add: Price,
    #[serde(default)]
    pub add_plain: Price,
    #[serde(default)]
    pub mul_plain: Price,
    #[serde(default)]
    pub neg: Price,
    #[serde(default)]
    pub rotate: Price,
    #[serde(default)]
    pub rescale: Price,
    #[serde(default)]
    pub drop: Price,
    #[serde(default)]
    pub bootstrap: Price,
    pub transform: Option<TransformPrices>,
}

/// The parts of a linear transform, without its rescale.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TransformPrices {
    pub base: PerLevel,
    pub baby_step: PerLevel,
    pub giant_step: PerLevel,
    pub diagonal: PerLevel,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    Microseconds,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Price {
    pub base: PerLevel,
    #[serde(default)]
    pub step: PerLevel,
}

/// One cost for all levels, or one for each level from 0 up.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Value")]
pub struct PerLevel(Vec<u64>);

impl PerLevel {
    pub fn flat(cost: u64) -> Self {
        PerLevel(vec![cost])
    }

    pub fn listed(costs: Vec<u64>) -> Self {
        PerLevel(costs)
    }

    pub fn is_listed(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn halved(&self) -> Self {
        PerLevel(self.0.iter().map(|cost| cost / 2).collect())
    }

    /// The highest level that is listed; `None` for one cost.
    pub fn depth(&self) -> Option<u32> {
        (self.0.len() > 1).then(|| self.0.len() as u32 - 1)
    }

    pub fn at(&self, level: Level) -> u64 {
        let Some((&last, below)) = self.0.split_last() else { return 0 };
        match level {
            _ if below.is_empty() => last,
            Level::Spent(spent) => self.0[below.len().saturating_sub(spent as usize)],
            // Past the table, the work grows with the number of primes in the modulus.
            Level::Left(left) => self.0.get(left as usize).copied().unwrap_or_else(|| {
                let scaled = u128::from(last) * (u128::from(left) + 1) / self.0.len() as u128;
                scaled.try_into().unwrap_or(u64::MAX)
            }),
        }
    }
}

impl TryFrom<Value> for PerLevel {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let cost = |value: &Value| u64::try_from(value.as_integer()?).ok();
        let costs = match &value {
            Value::Array(levels) if !levels.is_empty() => levels.iter().map(cost).collect(),
            single => cost(single).map(|cost| vec![cost]),
        };
        costs
            .map(PerLevel)
            .ok_or("expected a whole number from 0 up, or a list with one for each level")
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Limit(pub Length);

impl<'de> Deserialize<'de> for Limit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::String(word) if word == "unlimited" => Ok(Limit(limits::LENGTH)),
            Value::Integer(length) if (3..=limits::LENGTH.into()).contains(&length) => {
                Ok(Limit(length as Length))
            }
            _ => Err(de::Error::custom(format!(
                "expected a length from 3 to {}, or \"unlimited\"",
                limits::LENGTH
            ))),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Value")]
pub enum RelinTo {
    Two,
    Any,
}

impl TryFrom<Value> for RelinTo {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::Integer(2) => Ok(RelinTo::Two),
            Value::String(word) if word == "any" => Ok(RelinTo::Any),
            _ => Err("expected 2 or \"any\""),
        }
    }
}

/// Whether an op may take two ciphertexts of different lengths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Value")]
pub enum Unequal {
    Allowed,
    LongerFirst,
    Refused,
}

impl From<bool> for Unequal {
    fn from(is_allowed: bool) -> Self {
        if is_allowed { Unequal::Allowed } else { Unequal::Refused }
    }
}

impl TryFrom<Value> for Unequal {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::Boolean(is_allowed) => Ok(is_allowed.into()),
            Value::String(word) if word == "longer_first" => Ok(Unequal::LongerFirst),
            _ => Err("expected true, false or \"longer_first\""),
        }
    }
}

impl File {
    pub fn read(source: &Source) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Version {
            format: Option<toml::Spanned<i64>>,
        }

        // TOML has no line break of a carriage return alone.
        let text = if source.text.contains('\n') {
            source.text.clone()
        } else {
            source.text.replace('\r', "\n")
        };
        // The version comes first: a newer file's unknown keys are not misspellings.
        let version: Version = toml::from_str(&text).map_err(|error| explain(source, &error))?;
        let Some(format) = version.format else {
            return Err(source
                .error(Span::default(), "this target file does not state its format")
                .with_hint(format!("begin it with `format = {FORMAT}`")));
        };
        if *format.get_ref() != FORMAT {
            let span = Span::new(format.span().start, format.span().end);
            return Err(source
                .error(span, "this release of relin-opt cannot read this format")
                .with_hint(format!(
                    "it reads `format = {FORMAT}`; a higher one needs a newer release"
                )));
        }
        toml::from_str(&text).map_err(|error| explain(source, &error))
    }
}

fn explain(source: &Source, error: &toml::de::Error) -> Error {
    let span = error.span().map_or(Span::default(), |span| Span::new(span.start, span.end));
    // serde says: unknown field `x`, expected one of `a`, `b`
    let mut quoted = error.message().split('`').skip(1).step_by(2);
    match quoted.next().filter(|_| error.message().starts_with("unknown field")) {
        Some(key) => {
            let known: Vec<_> = quoted.collect();
            let all = || format!("the keys here are {}", known.join(", "));
            source
                .error(span, format!("unknown key `{key}`"))
                .with_hint(suggestion(key, known.iter().copied()).unwrap_or_else(all))
        }
        None => source
            .error(span, error.message().replace("missing field", "missing key"))
            .with_hint("`relin-opt targets paper` prints a target file to start from"),
    }
}
