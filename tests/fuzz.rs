//! The fuzz targets on stable Rust: seeded mutations of the snapshot inputs, and every past find.
//!
//! `FUZZ_CASES=1000000 FUZZ_SEED=1 cargo test --test fuzz` runs longer. `fuzz/` has the coverage-guided targets.

#[path = "../fuzz/checks.rs"]
mod checks;
mod common;

use std::fs;

use fastrand::Rng;

fn files(folder: &str) -> Vec<Vec<u8>> {
    let mut paths: Vec<_> = fs::read_dir(common::root().join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    paths
        .into_iter()
        .filter(|path| path.extension().is_none_or(|e| e != "snap"))
        .map(|path| fs::read(path).unwrap())
        .collect()
}

/// Swaps, drops and borrows whole words and lines, since most changes of one byte only break the syntax.
fn mutate(random: &mut Rng, corpus: &[Vec<u8>]) -> Vec<u8> {
    let mut text = corpus[random.usize(..corpus.len())].clone();
    for _ in 0..random.u8(1..4) {
        let separators: &[u8] = if random.bool() { b"\n" } else { b" \n,(<" };
        let donor = if random.u8(..4) == 0 {
            corpus[random.usize(..corpus.len())].clone()
        } else {
            text.clone()
        };
        let donor: Vec<_> =
            donor.split_inclusive(|byte| separators.contains(byte)).chain([&b"9"[..]]).collect();
        let mut pieces: Vec<_> =
            text.split_inclusive(|byte| separators.contains(byte)).chain([&b""[..]]).collect();
        let (at, borrowed, noise) =
            (random.usize(..pieces.len()), donor[random.usize(..donor.len())], [random.u8(..)]);
        match random.u8(..8) {
            0 | 1 => pieces[at] = b"",
            2 | 3 => pieces.insert(at, borrowed),
            4 => pieces.insert(at, &noise),
            _ => {
                pieces[at] = donor
                    .iter()
                    .find(|p| p.first() == pieces[at].first() && random.u8(..3) == 0)
                    .unwrap_or(&borrowed)
            }
        }
        text = pieces.concat();
    }
    text
}

fn fuzz(corpus: &[Vec<u8>], check: fn(&[u8]) -> bool) {
    let cases = std::env::var("FUZZ_CASES").map_or(4000, |cases| cases.parse().unwrap());
    let first = std::env::var("FUZZ_SEED").map_or(0, |seed| seed.parse().unwrap());
    let accepted = (first..first + cases).filter(|&seed| {
        let input = mutate(&mut Rng::with_seed(seed), corpus);
        std::panic::catch_unwind(|| check(&input))
            .unwrap_or_else(|_| panic!("seed {seed}:\n{}", String::from_utf8_lossy(&input)))
    });
    assert!(
        accepted.count() as u64 > cases / 50,
        "too few mutations get past the parser to test what follows it"
    );
}

fn without_comments(file: Vec<u8>) -> Vec<u8> {
    file.split_inclusive(|&byte| byte == b'\n')
        .filter(|line| !line.starts_with(b"//"))
        .flatten()
        .copied()
        .collect()
}

#[test]
fn mutated_programs_are_refused_or_placed() {
    let folders = ["fhe", "control", "heir", "bristol", "inspect", "levels", "regroup"]
        .map(|folder| files(&format!("snapshots/{folder}")));
    let corpus: Vec<_> = folders
        .concat()
        .into_iter()
        .filter(|file| file.len() < 6000)
        .map(without_comments)
        .collect();
    fuzz(&corpus, checks::program);
}

#[test]
fn mutated_targets_are_refused_or_obeyed() {
    fuzz(&files("targets"), checks::target);
}

#[test]
fn past_finds_stay_fixed() {
    for find in files("fuzz/finds") {
        // The length of the input picks the strategy, the target and the passes.
        (0..48).for_each(|blanks| _ = checks::program(&[&find[..], &b" ".repeat(blanks)].concat()));
    }
}
