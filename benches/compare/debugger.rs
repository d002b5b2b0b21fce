//! The debugger on a recording of 30 million stores, beside `ebb back`.

use std::time::Instant;

use ebbvm::{Options, Recording};

use crate::measure::Bench;

/// A title for each row, and the debugger's commands.
const SCRIPTS: [(&str, &str); 5] = [
    ("Opening, and one step back", "reverse-step"),
    ("`reverse-continue`, `watch n`", "watch n\nreverse-continue"),
    ("`reverse-continue`, `watch s if s < 0`", "watch s if s < 0\nreverse-continue"),
    ("`reverse-continue`, `watch s if s + n < 0`", "watch s if s + n < 0\nreverse-continue"),
    ("`reverse-continue`, `watch s if s * s < 0`", "watch s if s * s < 0\nreverse-continue"),
];

pub(crate) fn all(bench: &Bench) {
    for (number, (_, script)) in SCRIPTS.iter().enumerate() {
        bench.write(&format!("{number}.txt"), script);
    }
    let [_record, back, sessions @ ..] = bench.medians([
        "ebb run arith.par --record run.ebb",
        "ebb back run.ebb",
        "ebb debug run.ebb --script 0.txt",
        "ebb debug run.ebb --script 1.txt",
        "ebb debug run.ebb --script 2.txt",
        "ebb debug run.ebb --script 3.txt",
        "ebb debug run.ebb --script 4.txt",
    ]);
    println!("| arith | Time | Ratio to `back` |");
    println!("|---|--:|--:|");
    let row = |name: &str, seconds: f64| {
        println!("| {name} | {seconds:.3} s | {:.2} |", seconds / back.seconds)
    };
    for ((name, script), sample) in SCRIPTS.iter().zip(&sessions) {
        // No watchpoint may fire, or the time would not be that of the whole run.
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
    // Each store is two steps. The large stride scatters the targets over the whole run.
    let targets = (0..100u64).map(|number| number * 37_081_237 % 60_000_000);
    targets.map(|step| time(&format!("goto {step}"))).fold(0.0, f64::max)
}
