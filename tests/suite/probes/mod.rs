//! Probes: what each kind sees, their errors, and that they disturb nothing.

mod kinds;
mod properties;
mod records;
mod statements;

use ebbvm::{CompileOptions, Error, Probes, Program};

fn probes(text: &str) -> Probes {
    Probes::new().text("probes", text)
}

fn weave(source: &str, text: &str) -> Result<Program, Error> {
    Program::read("test", source.as_bytes(), &CompileOptions::new().probes(probes(text)))
}

fn woven(source: &str, text: &str) -> Program {
    weave(source, text).unwrap_or_else(|error| panic!("{error}\n{source}"))
}
