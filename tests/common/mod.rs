//! What the integration tests share. Each uses a part of it.
#![allow(dead_code)]

pub mod depth;
pub mod encrypted;
pub mod programs;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use proptest::test_runner::{Config, RngSeed};
use relin_opt::Target;

pub struct Output {
    pub code: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Output {
    /// The stdout of a run that has to succeed.
    #[track_caller]
    pub fn text(self) -> String {
        assert_eq!(self.code, 0, "{}", self.stderr);
        String::from_utf8(self.stdout).unwrap()
    }
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_relin-opt"));
    command.current_dir(root()).env_remove("NO_COLOR");
    command
}

pub fn relin_opt(args: &[&str], stdin: impl AsRef<[u8]>) -> Output {
    finish(command().args(args), stdin.as_ref())
}

pub fn finish(command: &mut Command, stdin: &[u8]) -> Output {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A call that fails early, or reads a file, leaves its stdin unread.
    let _ = child.stdin.take().unwrap().write_all(stdin);
    let output = child.wait_with_output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    Output { code: output.status.code().unwrap_or(-1), stdout: output.stdout, stderr }
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2017), failure_persistence: None, ..Config::default() }
}

/// The IR inputs of the snapshot tests.
pub fn snapshot_inputs() -> Vec<PathBuf> {
    let list = |folder: &Path| {
        std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path())
    };
    let files =
        list(&root().join("snapshots")).flat_map(|folder| list(&folder).collect::<Vec<_>>());
    let mut inputs: Vec<_> =
        files.filter(|file| file.extension().is_some_and(|e| e == "mlir")).collect();
    inputs.sort();
    inputs
}

/// A target with rules and prices drawn from `seed`.
pub fn random_target(seed: u64, max_length: u32, any_length: bool) -> Target {
    let mut random = fastrand::Rng::with_seed(seed);
    let [sums, plain, rescale] = [(); 3].map(|()| random.bool());
    let [mul, add, mul_plain] = [4, 3, 3].map(|most| random.u32(..most));
    let (low, high) = (random.u32(1..8), random.u32(4..20));
    let to = if any_length { "\"any\"" } else { "2" };
    let toml = format!(
        "format = 1\nname = \"random\"\n\
         [rules]\nmax_length = {max_length}\nrelin_to = {to}\nunequal_sums = {sums}\n\
         plaintext_on_long = {plain}\nrescale_on_long = {rescale}\n\
         [costs]\nrelin = [{low}, {high}]\nmul = {{ base = 4, step = [{mul}, 2] }}\n\
         add = {{ base = 1, step = {add} }}\nmul_plain = {{ base = 2, step = {mul_plain} }}\n"
    );
    Target::from_toml("random.toml", toml).unwrap()
}
