//! The rewrites of HEIR's kernels, where a trained model spends its time.
//!
//! | file | job |
//! | --- | --- |
//! | `scene` | the program as these rewrites see it |
//! | `fold` | moves a constant factor into the kernels beside it |
//! | `merge` | makes stages of masks and rotations into linear transforms |
//! | `write` | new kernels and constants. Each transform gets its cheapest ratio of baby steps |
//!
//! They compute new weights, which round. So their check is on real numbers: see `verify/rounded.rs`.

mod fold;
mod merge;
mod scene;
mod write;

use std::fmt;

use super::Regrouping;
use super::shallow::View;
use crate::ir::{Edits, ValueId};
use crate::target::Target;
use scene::Scene;
use write::Writer;

/// How many stages in a row may become one transform. More save more levels, and double the diagonals each.
const STAGES: [u32; 5] = [2, 3, 4, 5, 7];

#[derive(Clone, Copy)]
pub enum Rule {
    Folds,
    Merges,
    Ratios,
}

/// All that a rule can do to the program at once.
pub struct Proposal {
    pub edits: Edits,
    /// The values that the sweep is to replace.
    pub replacements: Vec<(ValueId, ValueId)>,
    pub regroupings: Vec<Regrouping>,
}

impl Rule {
    /// Each is an alternative to the others.
    pub fn proposals(self, view: &View, target: &Target) -> Vec<Proposal> {
        let mut scene = Scene::new(view);
        let mut propose = |rewrite: &dyn Fn(&mut Scene, &mut Writer)| {
            let mut writer = Writer::new(view.program, target);
            rewrite(&mut scene, &mut writer);
            writer.finish()
        };
        let mut proposals = match self {
            Rule::Folds => vec![propose(&fold::all)],
            Rule::Ratios => vec![propose(&ratios)],
            Rule::Merges => STAGES
                .iter()
                .map(|&stages| propose(&|scene, writer| merge::all(scene, writer, stages)))
                .collect(),
        };
        proposals.retain(|proposal| !proposal.regroupings.is_empty());
        proposals
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Rule::Folds => "constants folded into kernels",
            Rule::Merges => "masks and rotations as linear transforms",
            Rule::Ratios => "the baby steps of linear transforms",
        })
    }
}

fn ratios(scene: &mut Scene, writer: &mut Writer) {
    for &op in &scene.view.ops {
        let Some((transform, [operand, diagonals])) = scene.transform(op) else { continue };
        let ratio = writer.cheapest_ratio(&transform, op);
        if ratio != transform.ratio {
            let new = writer.transform(op, transform, operand, diagonals);
            writer.replace(op, new);
            writer.note(op, format!("took {ratio} baby steps for each giant step"), 0);
        }
    }
}
