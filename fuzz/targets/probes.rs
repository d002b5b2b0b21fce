//! Fuzzes probes, by weaving the input into a fixed program of either language.
#![no_main]

use ebbvm::{CompileOptions, Probes};

const PROGRAMS: [&str; 2] = [
    "var x, a[2], m;
    func f(n) is if n then f = n * f(n - 1) else f = 1 fi return
    proc g() is lock m; a[x % 2] = f(2); unlock m end
    par call g() || while x < 2 do x = x + 1 od rap",
    "class A int x int[] a
    method f(int n) x += n
    method main() new int[2] a
    call f(2) a[1] += x uncall f(1)",
];

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let Ok(probes) = Probes::new().read("fuzz", text) else { return };
    let options = CompileOptions::new().probes(probes);
    ebbvm_fuzz::check("program", PROGRAMS[text.len() % 2].as_bytes(), &options);
});
