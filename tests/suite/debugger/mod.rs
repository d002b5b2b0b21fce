//! The debugger. The manual's tutorials are tests too, and the adapter's are in editors/vscode.

mod atomic;
mod commands;
mod driving;
mod everyday;
mod gdb;
mod heap;
mod messages;
mod properties;
mod value_ranges;
