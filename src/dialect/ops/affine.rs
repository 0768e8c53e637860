//! Evaluates the affine map of a loop's bound, such as `affine_map<()[s0] -> (s0 floordiv 2, 8)>`.

use pest::iterators::Pair;

use crate::dialect::text::{self, Rule};

pub struct Map<'t> {
    /// Its dimensions, then its symbols.
    names: Vec<&'t str>,
    results: Vec<Pair<'t, Rule>>,
}

impl<'t> Map<'t> {
    pub fn of(text: &'t str) -> Option<Self> {
        let parts = text::read(Rule::affine_map, text)?.into_inner();
        let names = parts.clone().filter(|part| part.as_rule() == Rule::name);
        let results = parts.filter(|part| part.as_rule() == Rule::sum).collect();
        Some(Map { names: names.map(|name| name.as_str()).collect(), results })
    }

    pub fn operands(&self) -> usize {
        self.names.len()
    }

    /// `None` if a result needs an operand that is not known, or overflows.
    pub fn results(&self, operand: &dyn Fn(usize) -> Option<i64>) -> Option<Vec<i64>> {
        self.results.iter().map(|result| self.evaluate(result.clone(), operand)).collect()
    }

    fn evaluate(&self, pair: Pair<Rule>, operand: &dyn Fn(usize) -> Option<i64>) -> Option<i64> {
        match pair.as_rule() {
            Rule::integer => text::integer(pair.as_str()),
            Rule::name => operand(self.names.iter().position(|&name| name == pair.as_str())?),
            Rule::negation => self.evaluate(pair.into_inner().next()?, operand)?.checked_neg(),
            _ => {
                let mut parts = pair.into_inner();
                let mut value = self.evaluate(parts.next()?, operand)?;
                while let Some(operator) = parts.next() {
                    value =
                        apply(operator.as_str(), value, self.evaluate(parts.next()?, operand)?)?;
                }
                Some(value)
            }
        }
    }
}

fn apply(operator: &str, a: i64, b: i64) -> Option<i64> {
    match operator {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        _ if b <= 0 => None,
        "floordiv" => Some(a.div_euclid(b)),
        "ceildiv" => a.checked_neg()?.div_euclid(b).checked_neg(),
        _ => Some(a.rem_euclid(b)),
    }
}
