//! End-to-end and property tests, in one binary so that they link once.

mod blocks;
mod cases;
mod cli;
mod diagnostics;
mod language;
mod limits;
mod manual;
mod properties;
mod recordings;
mod roopl;
mod support;
mod threads;
