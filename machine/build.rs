//! Generates the instruction types and the interpreters from `instructions.rules`.

use std::path::PathBuf;
use std::{env, fs, io};

const DESCRIPTION: &str = "instructions.rules";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed={DESCRIPTION}");
    let generated = match ebbvm_rules::generate(&fs::read_to_string(DESCRIPTION)?) {
        Ok(generated) => generated,
        Err(error) => {
            println!("cargo::error={DESCRIPTION}:{error}");
            return Ok(());
        }
    };
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(folder.join("types.rs"), generated.types)?;
    fs::write(folder.join("facts.rs"), generated.facts)?;
    fs::write(folder.join("listing.rs"), generated.listing)?;
    fs::write(folder.join("handlers.rs"), generated.handlers)?;
    fs::write(folder.join("reference.md"), generated.reference)
}
