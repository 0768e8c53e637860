//! The rewrites that spend fewer levels. They read the arithmetic alone, so several can follow one another before
//! anything is placed. Each finds *formulas*: new ops for the value of an old one.

mod balance;
mod formula;
mod magnitude;
mod merge;
mod multiple;
mod plaintext;
mod shallowest;
mod variants;
mod view;
mod write;

use std::fmt;

pub use formula::Formula;
pub use plaintext::Limits;
pub use view::{Shape, View};
pub use write::edits;

const BALANCE_FOR_DEPTH: Rule = Rule::Balance { for_depth: true };
/// Work that may be done twice, in products with a plaintext: a few key switches, as in a small polynomial.
const EXTRA_OF_A_POLYNOMIAL: u32 = 60;
/// Some hundred key switches, as in a layer of a network. That pays only where it saves a bootstrap.
const EXTRA_OF_A_LAYER: u32 = 2_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Multiples,
    Merges,
    /// Only where that saves products, or wherever it saves a level.
    Balance {
        for_depth: bool,
    },
    /// With the most work that may be done twice for one plaintext, in products with a plaintext.
    Shallowest {
        most_extra: u32,
    },
}

impl Rule {
    /// Those that only ever take ops away.
    pub const FREE: [Rule; 3] = [Rule::Multiples, Rule::Balance { for_depth: false }, Rule::Merges];

    /// For the noise of BFV and BGV, where no levels are placed.
    pub const TREES: [Rule; 1] = [BALANCE_FOR_DEPTH];

    /// Those that may add ops to save levels, from the most sparing up.
    pub const FOR_DEPTH: [&[Rule]; 4] = [
        &[BALANCE_FOR_DEPTH, Rule::Shallowest { most_extra: 0 }],
        &[BALANCE_FOR_DEPTH, Rule::Shallowest { most_extra: EXTRA_OF_A_POLYNOMIAL }],
        &[Rule::Shallowest { most_extra: EXTRA_OF_A_POLYNOMIAL }],
        &[BALANCE_FOR_DEPTH, Rule::Shallowest { most_extra: EXTRA_OF_A_LAYER }],
    ];

    /// In the program's order. All can be taken at once.
    pub fn formulas(self, view: &View) -> Vec<Formula> {
        match self {
            Rule::Multiples => multiple::find(view),
            Rule::Merges => merge::find(view),
            Rule::Balance { for_depth } => balance::find(view, for_depth),
            Rule::Shallowest { most_extra } => shallowest::find(view, most_extra),
        }
    }

    /// Whether its check has to follow a plaintext's slots through rotations.
    pub fn turns_plaintexts(self) -> bool {
        self == Rule::Merges
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Rule::Multiples => write!(f, "small multiples as sums"),
            Rule::Merges => write!(f, "plaintexts multiplied first"),
            Rule::Balance { for_depth: false } => write!(f, "trees with fewer products"),
            Rule::Balance { for_depth: true } => write!(f, "trees of the least depth"),
            Rule::Shallowest { most_extra } => {
                write!(f, "plaintexts moved to shallow factors (extra work up to {most_extra})")
            }
        }
    }
}
