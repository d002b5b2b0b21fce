//! Generates a reversible interpreter from a description of its instructions.
//!
//! It follows VMB, by Uchiyama, Ogata and Wakita: an instruction is a set of rules from one state
//! to the next, and the generator works out an order for the reads and writes. It goes on to work
//! out what each rule destroys, which gives both the recording handler and the backward one.
//! docs/rules.md describes the notation.
//!
//! The stages are `parse`, `resolve`, `reverse`, `schedule` and `emit`.

mod description;
mod emit;
mod facts;
mod handlers;
mod parse;
mod resolve;
mod reverse;
mod schedule;
mod transition;

pub use description::Error;

/// Rust to `include!`, and a page of the manual.
#[derive(Debug)]
pub struct Generated {
    /// `Instr` and `Inverse`, the inverter, and the facts that a verifier needs.
    pub types: String,
    /// The methods `access`, `role` and `scratch_inputs` of `Instr`.
    pub facts: String,
    /// `spell`, which gives an instruction's text in either listing.
    pub listing: String,
    /// `Op`, and the functions `plain`, `record` and `backward`.
    pub handlers: String,
    /// The instruction reference, in Markdown.
    pub reference: String,
}

pub fn generate(text: &str) -> Result<Generated, Error> {
    let description = parse::parse(text)?;
    facts::check_declarations(&description)?;
    let all = handlers::derive(&description)?;
    Ok(Generated {
        types: emit::types(&description, &all),
        facts: emit::facts(&description, &all)?,
        listing: emit::listing(&all)?,
        handlers: emit::handlers(&description, &all),
        reference: emit::reference(&all),
    })
}
