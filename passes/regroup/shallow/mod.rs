//! The rewrites that spend fewer levels. They read the arithmetic alone, so several can follow one another before
//! anything is placed. Each finds *formulas*: new ops for the value of an old one.

mod balance;
mod formula;
mod merge;
mod multiple;
mod plaintext;
mod shallowest;
mod variants;
mod view;
mod write;

pub use formula::Formula;
pub use view::View;
pub use write::edits;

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

    /// Those that may add ops to save levels, from the most sparing up.
    pub const FOR_DEPTH: [&[Rule]; 4] = [
        &[Rule::Balance { for_depth: true }, Rule::Shallowest { most_extra: 0 }],
        &[Rule::Balance { for_depth: true }, Rule::Shallowest { most_extra: 60 }],
        &[Rule::Shallowest { most_extra: 60 }],
        &[Rule::Balance { for_depth: true }, Rule::Shallowest { most_extra: 2_000 }],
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
