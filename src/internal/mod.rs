//! What the `ebb` binary shares with the library beyond the API.
//!
//! **This module is no part of the API.** It is public only because a binary is a crate of its
//! own. Anything in it may change or go in any release.

mod capped;
mod examples;
mod inputs;
mod mailbox;
mod saves;
mod settings;
mod size;
pub mod system;
mod ticker;

pub use capped::{Capped, read_capped};
pub use examples::{EXAMPLES, Example};
pub(crate) use inputs::is_protected;
pub use inputs::protect;
pub use mailbox::{Job, Mailbox, Urgency};
pub use saves::Saves;
pub use size::parse_size;
pub use ticker::with_ticker;

pub use crate::debuggee::Debuggee;
pub use crate::program::MOST_SOURCE;
pub use crate::subject::{Subject, SubjectReader};
pub use settings::{compile_with_declared, with_setting};
