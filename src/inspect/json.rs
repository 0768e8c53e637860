//! What `--report` writes: the report's fields, and `placement` with one relin on each line.

use super::reasons::Reasons;
use crate::api::Optimized;
use crate::base::parallel;

/// How many relins are one job for a thread.
const BATCH: usize = 1024;

/// The text, in parts.
pub fn json(optimized: &Optimized) -> Vec<Vec<u8>> {
    let fields = serde_json::to_string_pretty(optimized.report()).expect("a report is plain data");
    let head = format!("{},\n  \"placement\": [", fields.trim_end_matches(['}', '\n']));
    let reasons = Reasons::new(optimized);
    let batches = reasons.relins.chunks(BATCH.max(reasons.relins.len() / 64));
    let mut parts = vec![Vec::new(); batches.len()];
    let jobs: Vec<_> = batches.zip(&mut parts).collect();
    parallel::for_each(jobs.len() > 1, jobs, |(batch, part)| {
        for relin in reasons.of(batch) {
            part.extend(b"\n    ");
            serde_json::to_writer(&mut *part, &relin).expect("a relin is plain data");
            part.push(b',');
        }
    });
    let last_comma = parts.last_mut().and_then(Vec::pop);
    parts.insert(0, head.into());
    parts.push(if last_comma.is_some() { "\n  ]\n}" } else { "]\n}" }.into());
    parts
}
