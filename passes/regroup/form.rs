//! A value as a linear form in long values and short ones.

use crate::base::Field;
use crate::ir::ValueId;

/// A value, after its place in the program. Ids are no guide to that once ops have been inserted.
pub type Atom = (u32, ValueId);

/// Each value with its coefficient, in the program's order. No coefficient is 0.
pub type Terms = Vec<(Atom, i32)>;

#[derive(Clone, Default)]
pub struct Form {
    pub long: Terms,
    pub short: Terms,
}

impl Form {
    pub fn of(value: Atom, is_long: bool) -> Self {
        let only = vec![(value, 1)];
        if is_long {
            Form { long: only, short: Vec::new() }
        } else {
            Form { long: Vec::new(), short: only }
        }
    }

    pub fn len(&self) -> usize {
        self.long.len() + self.short.len()
    }

    /// `self + factor * other`. `None` if a coefficient overflows.
    pub fn plus(&self, factor: i32, other: &Form, field: Field) -> Option<Form> {
        Some(Form {
            long: merge(&self.long, factor, &other.long, field)?,
            short: merge(&self.short, factor, &other.short, field)?,
        })
    }
}

fn merge(ours: &Terms, factor: i32, theirs: &Terms, field: Field) -> Option<Terms> {
    let mut sum = Vec::with_capacity(ours.len() + theirs.len());
    let mut ours = &ours[..];
    for &(value, coefficient) in theirs {
        let (before, rest) = ours.split_at(ours.partition_point(|term| term.0 < value));
        sum.extend_from_slice(before);
        let own = rest.first().filter(|term| term.0 == value);
        ours = &rest[usize::from(own.is_some())..];
        let total = coefficient.checked_mul(factor)?.checked_add(own.map_or(0, |term| term.1))?;
        let total = if field == Field::Binary { total & 1 } else { total };
        sum.extend((total != 0).then_some((value, total)));
    }
    sum.extend_from_slice(ours);
    Some(sum)
}
