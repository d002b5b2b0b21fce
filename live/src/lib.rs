//! Live programming: running each version of a program by what the last one did, and showing a
//! run on a web page.
//!
//! This crate is internal to `ebbvm`, and its interface may change in any release.

mod plan;
mod reuse;
mod saves;
mod server;
mod versions;
mod viewer;

pub use saves::Saves;
pub use server::{Edit, Request, Site, Tab};
pub use versions::{Version, Versions};
pub use viewer::{Places, Viewer, clip};
