//! The debugger on a recording of 30 million stores, beside `ebb back`.

use std::time::Instant;

use ebbvm::{Options, Recording};

use crate::measure::Bench;

pub(crate) fn all(bench: &Bench) {
    let scripts = [
        ("Opening, and one step back", "reverse-step"),
        ("`reverse-continue`, `watch n`", "watch n\nreverse-continue"),
        ("`reverse-continue`, `watch s if s < 0`", "watch s if s < 0\nreverse-continue"),
        ("`reverse-continue`, `watch s if s + n < 0`", "watch s if s + n < 0\nreverse-continue"),
        ("`reverse-continue`, `watch s if s * s < 0`", "watch s if s * s < 0\nreverse-continue"),
    ];
    let [a, b, c, d, e] = std::array::from_fn(|index| {
        std::fs::write(bench.path(&format!("{index}.txt")), scripts[index].1).expect("a script");
        format!("ebb debug run.ebb --script {index}.txt")
    });
    let [_, back, samples @ ..] = bench.medians([
        "ebb run arith.par --record run.ebb",
        "ebb back run.ebb",
        &a,
        &b,
        &c,
        &d,
        &e,
    ]);
    println!("| arith | Time | Ratio to `back` |");
    println!("|---|--:|--:|");
    let row = |name: &str, seconds: f64| {
        println!("| {name} | {seconds:.3} s | {:.2} |", seconds / back.seconds)
    };
    for ((name, script), sample) in scripts.iter().zip(&samples) {
        assert_eq!(sample.output.contains("at the start"), script.contains("continue"));
        row(name, sample.seconds);
    }
    row("The slowest of 100 `goto`s, after that", slowest_goto(bench));
}

fn slowest_goto(bench: &Bench) -> f64 {
    let recording = Recording::open(bench.path("run.ebb")).expect("a good recording");
    let mut debugger = recording.debug(Options::new()).expect("a session");
    let mut time = |line: &str| {
        let start = Instant::now();
        debugger.execute(line).expect("a good command");
        start.elapsed().as_secs_f64()
    };
    time("reverse-continue");
    // Each store is two steps.
    (0..100u64).map(|n| time(&format!("goto {}", n * 37_081_237 % 60_000_000))).fold(0.0, f64::max)
}
