//! Work on several cores. Jobs do not affect each other, so the threads' timing changes no result.

use std::sync::Mutex;
use std::thread;

/// Runs `job` on each item; on all cores if it `pays`.
pub fn for_each<T: Send>(pays: bool, items: Vec<T>, job: impl Fn(T) + Sync) {
    let threads = if pays {
        thread::available_parallelism().map_or(1, usize::from).min(items.len())
    } else {
        1
    };
    let queue = Mutex::new(items.into_iter());
    let worker = || std::iter::from_fn(|| queue.lock().ok()?.next()).for_each(&job);
    thread::scope(|scope| {
        for _ in 1..threads {
            // If the system has no thread to spare, this one does the work.
            let _ = thread::Builder::new().spawn_scoped(scope, worker);
        }
        worker();
    });
}

/// From this many ops on, a second thread is worth starting.
const LARGE: usize = 10_000;

/// Runs two jobs on a program of `size` ops; side by side if that pays.
pub fn both<A, B: Send>(
    size: usize,
    first: impl FnOnce() -> A,
    second: impl Fn() -> B + Sync,
) -> (A, B) {
    thread::scope(|scope| {
        let spawn = || thread::Builder::new().spawn_scoped(scope, &second).ok();
        let helper = (size > LARGE).then(spawn).flatten();
        let first = first();
        let second = match helper {
            Some(helper) => helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            None => second(),
        };
        (first, second)
    })
}
