//! Three-address bytecode and the tables that go with it.

mod class;
mod facts;
mod instr;
mod language;
mod listing;
mod position;
mod program;
mod scope;
mod tables;
mod verify;

pub use class::{Class, Extent, Lookup, MOST_CLASSES};
pub use facts::{AccessKind, Address, Role, StaticAccess};
pub use instr::{Instr, Inverse, Operand, Target, Value};
pub use language::Language;
pub use listing::Line;
pub use position::{GLOBAL, Pc, Slot};
pub use program::Bytecode;
pub use scope::{Entered, Scope};
pub use tables::{
    Advice, Constant, Context, ELEMENT_TARGET, FIELD_TARGET, Features, Guard, Invariants, Par,
    Piece, Predefined, Site, SourceLocation, Unit, Variable,
};
pub use verify::{Invalid, Verified};
