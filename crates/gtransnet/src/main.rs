//! The `gtransnet` command: from a case file to fields, curves and a movie.

fn main() -> std::process::ExitCode {
    gtransnet_command::main(std::env::args_os()).into()
}
