//! A session over the Debug Adapter Protocol, which is how editors talk to debuggers.
//!
//! One thread reads requests, so that `pause` can interrupt a move. All else happens in order on the
//! session's thread, which makes a long move in slices and answers requests between them. `connection`
//! answers requests until a program is launched, and from then on `dispatch` hands each to `execution`,
//! `console`, `breakpoints`, `watches` or `inspect`.

mod adapter;
mod breakpoints;
mod connection;
mod console;
mod dialect;
mod dispatch;
mod execution;
mod inspect;
mod interrupts;
mod launch;
mod watches;
mod wire;

pub use connection::Connection;
pub use dialect::path_from_client;
pub use interrupts::Interrupts;
pub use launch::Launch;
pub use wire::read_message;
