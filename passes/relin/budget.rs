//! The deadline of a search, and word of how it is going.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::circuit::Cost;

/// Is told the cost so far and its lower bound.
pub type Progress<'p> = &'p (dyn Fn(Cost, Cost) + Sync);

pub struct Budget<'p> {
    start: Instant,
    limit: Duration,
    cut_short: AtomicBool,
    pub progress: Progress<'p>,
}

impl<'p> Budget<'p> {
    /// What follows the search takes up to twice as long as what came before it. That is kept back, up to a tenth
    /// of the limit.
    pub fn new(start: Instant, limit: Duration, progress: Progress<'p>) -> Self {
        let limit = limit - (2 * start.elapsed()).min(limit / 10);
        Budget { start, limit, cut_short: AtomicBool::new(false), progress }
    }

    pub fn left(&self) -> Duration {
        self.limit.saturating_sub(self.start.elapsed())
    }

    /// Whoever is told `true` stops early, so this records that the clock has had a say.
    pub fn is_spent(&self) -> bool {
        if self.left().is_zero() {
            self.give_up();
        }
        self.was_cut_short()
    }

    pub fn give_up(&self) {
        self.cut_short.store(true, Ordering::Relaxed);
    }

    pub fn was_cut_short(&self) -> bool {
        self.cut_short.load(Ordering::Relaxed)
    }
}
