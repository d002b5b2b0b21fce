//! Writes out what has been derived, as Rust and as Markdown.

mod body;
mod facts;
mod handlers;
mod listing;
mod reference;
mod syntax;
mod types;

pub(crate) use facts::facts;
pub(crate) use handlers::handlers;
pub(crate) use listing::listing;
pub(crate) use reference::reference;
pub(crate) use types::types;
