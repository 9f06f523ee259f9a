fn main() -> std::process::ExitCode {
    bootplay::run()
}
