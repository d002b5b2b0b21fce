//! End-to-end and property tests, in one binary so that they link once.

mod atomic;
mod blocks;
mod branches;
mod cases;
mod cli;
mod debugger;
mod diagnostics;
mod explore;
mod files;
mod imports;
mod language;
mod limits;
mod live;
mod manual;
mod models;
mod probes;
mod properties;
mod races;
mod recordings;
mod roopl;
mod server;
mod statements;
mod support;
mod system;
mod threads;
mod verifier;
