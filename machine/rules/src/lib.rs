//! Generates a reversible interpreter from a description of its instructions.
//!
//! The method follows VMB, by Uchiyama, Ogata and Wakita: an instruction is a set of rules from one
//! state to the next, and the generator works out an order for the reads and writes. This generator
//! also works out what each rule destroys, which gives the recording handler and the backward one.
//! docs/rules.md describes the notation.
//!
//! | Stage | Gives |
//! |---|---|
//! | `lexer`, `parse` | The `description` as it is written |
//! | `resolve` | Each `rule`, with the meaning of its names |
//! | `reverse` | The `action`s that carry out a rule, record it and undo it |
//! | `schedule` | A safe order for those actions |
//! | `handlers` | Whole handlers, for each mode of an instruction's operands |
//! | `facts` | Each instruction's access and role |
//! | `emit` | Rust and Markdown |
//!
//! The *host* is the crate that includes the generated code. It supplies the machine `m`, whose
//! methods the handlers call. The lifetime `'d` is always that of the description.

mod action;
mod description;
mod emit;
mod facts;
mod handlers;
mod lexer;
mod parse;
mod resolve;
mod reverse;
mod rule;
mod schedule;

pub use lexer::Error;

/// Rust for the host to `include!`, and a page of the manual.
#[derive(Debug)]
pub struct Generated {
    /// `Instr` and `Inverse`, the inverter, and what a verifier needs to know of the operands.
    pub types: String,
    /// The methods `access`, `role`, `scratch_inputs`, `inputs` and `outputs` of `Instr`.
    pub facts: String,
    /// `spell`, which gives an instruction's text in either listing.
    pub listing: String,
    /// `Op`, and the interpreters `plain`, `record` and `backward`.
    pub handlers: String,
    /// The instruction reference, in Markdown.
    pub reference: String,
}

/// Generates everything from the text of a description, or gives its first mistake.
pub fn generate(text: &str) -> Result<Generated, Error> {
    let description = parse::parse(text)?;
    let instructions = handlers::derive(&description)?;
    let facts = facts::derive(&description, &instructions)?;
    Ok(Generated {
        types: emit::types(&description, &instructions),
        facts: emit::facts(&instructions, &facts),
        listing: emit::listing(&instructions)?,
        handlers: emit::handlers(&description, &instructions),
        reference: emit::reference(&instructions),
    })
}
