//! The CKKS parameters that a module of HEIR's may state: `#ckks.scheme_param<logN = 14, Q = […], …>`.

use crate::dialect::Program;
use crate::ir::OpId;

const KEY: &str = "ckks.schemeParam";

pub struct StatedParameters<'p> {
    pub module: OpId,
    pub log_ring_dimension: u32,
    pub scale_bits: u32,
    /// The modulus chain. A rescale at level `l` divides by `primes[l]`.
    pub primes: Vec<u64>,
    pub special_primes: Vec<u64>,
    /// The chain as it is written, from `[` to `]`.
    pub primes_text: &'p str,
}

impl StatedParameters<'_> {
    pub fn depth(&self) -> u32 {
        self.primes.len() as u32 - 1
    }
}

impl Program {
    /// `None` also if they cannot be read: HEIR will refuse those.
    pub fn stated_parameters(&self) -> Option<StatedParameters<'_>> {
        let (module, text) = self.module_attr(KEY)?;
        let number = |key| field(text, key)?.split([',', '>']).next()?.trim().parse().ok();
        let list = |key| field(text, key).and_then(|list| Some(&list[..=list.find(']')?]));
        let primes = |list: &str| {
            let words = list.trim_matches(['[', ']']).split(',');
            words.map(|word| word.trim().parse().ok()).collect::<Option<Vec<_>>>()
        };
        let primes_text = list("Q")?;
        Some(StatedParameters {
            module,
            log_ring_dimension: number("logN")?,
            scale_bits: number("logDefaultScale")?,
            primes: primes(primes_text)?,
            special_primes: list("P").and_then(primes).unwrap_or_default(),
            primes_text,
        })
    }
}

/// All that follows `key =`.
fn field<'t>(text: &'t str, key: &str) -> Option<&'t str> {
    let mut rests = text.match_indices(key).map(|(start, _)| &text[start + key.len()..]);
    rests.find_map(|rest| rest.trim_start().strip_prefix('=')).map(str::trim_start)
}
