//! The instruction types, the inverter and the facts about operands, as generated from
//! `instructions.rules`.

use super::{Pc, Slot};

include!(concat!(env!("OUT_DIR"), "/types.rs"));

#[cfg(test)]
#[test]
fn the_instruction_reference_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/instructions.md");
    let page = std::fs::read_to_string(path).unwrap();
    let preface = page.split("\n## ").next().unwrap();
    let current = preface.to_string() + include_str!(concat!(env!("OUT_DIR"), "/reference.md"));
    if std::env::var_os("UPDATE").is_some() {
        return std::fs::write(path, current).unwrap();
    }
    assert!(page == current, "run `UPDATE=1 cargo test -p ebbvm-machine reference`");
}
