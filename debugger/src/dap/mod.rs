//! A session over the Debug Adapter Protocol, which is how editors talk to debuggers.
//!
//! One thread reads requests, so that `pause` can interrupt a move. All else happens in order on
//! the session's thread. `connection` answers requests until a program is launched, and from then
//! on `dispatch` hands each to `execution`, `breakpoints` or `inspect`.

mod adapter;
mod breakpoints;
mod connection;
mod dispatch;
mod execution;
mod inspect;
mod wire;

pub use connection::{Connection, Pauses};
pub use wire::read_message;
