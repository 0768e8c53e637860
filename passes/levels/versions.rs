//! The versions of one value that its uses need, as a tree of drops with at most one rescale or upscale.
//!
//! Drops come first, since all else is cheaper lower down. Below the highest use that needs length 2, short and long
//! uses have chains of their own, so that one relin there can serve all short ones.

use std::cmp::Reverse;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Drop(u32),
    Rescale,
    Upscale,
}

/// How a value is held, or how a use takes it.
#[derive(Clone, Copy)]
pub struct Form {
    pub level: u32,
    pub double: bool,
    pub long: bool,
}

#[derive(Clone, Copy)]
pub struct Want {
    pub form: Form,
    /// Whether any higher level will do as well.
    pub is_loose: bool,
}

/// Version 0 is the value itself, and step `n` makes version `n + 1`.
#[derive(Default)]
pub struct Versions {
    /// Each with the version that it is given.
    pub steps: Vec<(Step, usize)>,
    /// The version that each want gets.
    pub served: Vec<usize>,
}

impl Versions {
    pub fn new(held: Form, wants: &[Want], drops_first: bool) -> Self {
        let mut versions = Versions { steps: Vec::new(), served: vec![0; wants.len() + 1] };
        let (mut own, other): (Vec<_>, Vec<_>) = wants
            .iter()
            .copied()
            .enumerate()
            .partition(|(_, want)| want.form.double == held.double);
        let needed = other.iter().map(|(_, want)| want.form.level + u32::from(held.double)).max();
        let level = needed.map(|needed| if drops_first { needed } else { held.level });
        // The change of scale is one more use of the value as it is.
        let change = wants.len();
        let long = other.iter().any(|(_, want)| want.form.long);
        own.extend(
            level.map(|level| {
                (change, Want { form: Form { level, long, ..held }, is_loose: false })
            }),
        );
        versions.fan(0, held.level, own, held.long && !held.double);
        if let Some(level) = level {
            let step = if held.double { Step::Rescale } else { Step::Upscale };
            versions.steps.push((step, versions.served[change]));
            versions.fan(versions.steps.len(), level - u32::from(held.double), other, long);
        }
        versions.served.pop();
        versions
    }

    /// Serves wants of one scale from a version that has it.
    fn fan(&mut self, source: usize, level: u32, mut wants: Vec<(usize, Want)>, is_long: bool) {
        // A long value still goes down, since its relin is cheaper there.
        wants.retain(|&(index, want)| {
            self.served[index] = source;
            is_long || !want.is_loose
        });
        wants.sort_by_key(|(_, want)| Reverse(want.form.level));
        // The end of the chain for short uses, and of that for long ones.
        let mut ends = [(source, level); 2];
        let mut has_split = false;
        for (index, Want { form, .. }) in wants {
            let chain = usize::from(form.long);
            let (version, level) = ends[chain];
            if level > form.level {
                self.steps.push((Step::Drop(level - form.level), version));
                ends[chain] = (self.steps.len(), form.level);
            }
            self.served[index] = ends[chain].0;
            if !has_split {
                ends = [ends[chain]; 2];
                has_split = !form.long;
            }
        }
    }
}
