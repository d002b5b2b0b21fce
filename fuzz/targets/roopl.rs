//! Fuzzes ROOPL++: its highlighter, its compiler, its inverter and the runs of what compiles.
#![no_main]

use ebbvm::{CompileOptions, Program};

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let text = String::from_utf8_lossy(source);
    ebbvm_roopl::highlight(&text);
    let options = CompileOptions::new().library(text.contains("--library"));
    if let Some(program) = ebbvm_fuzz::check("fuzz.rplpp", source, &options) {
        let inverse = program.inverse_source().expect("it is ROOPL++");
        Program::read("inverse.rplpp", inverse.as_bytes(), &options).expect("the inverse compiles");
    }
});
