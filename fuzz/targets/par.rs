//! Fuzzes the block language: its highlighter, its compiler and the runs of what compiles.
#![no_main]

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    ebbvm_compiler::par::highlight(&String::from_utf8_lossy(source));
    ebbvm_fuzz::check("fuzz.par", source, &ebbvm::CompileOptions::new());
});
