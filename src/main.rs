//! The `pulseframe` command.

mod cli;
mod huge_pages;

fn main() -> std::process::ExitCode {
    cli::main()
}
