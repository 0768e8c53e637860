//! A progress bar on a terminal, for work that takes more than a second.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::base::words::grouped;
use crate::contract::{Options, Progress};

const DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

/// Dropping it clears the bar.
pub struct Bar(Option<(Sender<()>, JoinHandle<()>)>);

impl Bar {
    /// The bar fills up towards the time limit, and `options` get a hook that puts the gap beside it.
    pub fn start(options: &mut Options, quiet: bool) -> Self {
        if quiet || !io::stderr().is_terminal() {
            return Bar(None);
        }
        let style = ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {wide_msg}")
            .expect("a valid template");
        let bar = ProgressBar::hidden()
            .with_style(style.progress_chars("=> "))
            .with_message("placing relins");
        bar.set_length(options.time_limit.as_millis().try_into().unwrap_or(u64::MAX));
        let shared = bar.clone();
        options.progress = Some(Progress(Arc::new(move |cost, bound| {
            shared.set_message(format!(
                "best so far {}, lower bound {}",
                grouped(cost),
                grouped(bound)
            ));
        })));
        let start = Instant::now();
        let (sender, stop) = mpsc::channel();
        let ticker = thread::spawn(move || {
            if stop.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                while stop.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    bar.set_position(start.elapsed().as_millis() as u64);
                }
            }
            bar.finish_and_clear();
        });
        Bar(Some((sender, ticker)))
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((sender, ticker)) = self.0.take() {
            drop(sender);
            let _ = ticker.join();
        }
    }
}
