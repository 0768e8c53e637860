//! Phrases that the reasons for relins and for rescales share.

use crate::base::words::count;

/// How many products a reason names.
const NAMED: usize = 6;

pub fn times(runs: u64) -> String {
    if runs == 1 { "once".into() } else { count(runs, "time") }
}

/// The first few, and how many more there are. `is_cut` says that there may be still more.
pub fn listed(items: impl ExactSizeIterator<Item = String>, is_cut: bool) -> String {
    let more = match (items.len().saturating_sub(NAMED), is_cut) {
        (0, false) => String::new(),
        (more, _) => format!(" and {}{more} more", if is_cut { "at least " } else { "" }),
    };
    items.take(NAMED).collect::<Vec<_>>().join(", ") + &more
}
