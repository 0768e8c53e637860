//! The `relin-opt` command.

fn main() -> std::process::ExitCode {
    relin_opt::cli_main()
}
