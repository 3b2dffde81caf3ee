//! The `giftr` binary.

fn main() -> std::process::ExitCode {
    giftr::cli::main()
}
