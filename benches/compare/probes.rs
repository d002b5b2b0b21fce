//! Probes, beside the same program with the same thing written into it.

use crate::measure::Bench;

pub(crate) fn beside_edits(bench: &Bench) {
    let source = bench.read("calls.par");
    let counting = source.replace("var n", "var calls, n").replace(" is", " is calls = calls + 1;");
    bench.write("edited.par", &(counting + "; print(calls)"));
    bench.write("count", "var calls; before fib do calls = calls + 1 od at end do print(calls) od");
    bench.write(
        "within",
        "var calls = 1; before fib within fib do calls = calls + 1 od at end do print(calls) od",
    );
    let [edited, probed @ ..] = bench.medians([
        "ebb run edited.par",
        "ebb run calls.par --probes count",
        "ebb run calls.par --probes within",
    ]);
    println!("| Counting the calls of calls | Time | Ratio |");
    println!("|---|--:|--:|");
    let names = ["Written into the program", "`before fib`", "`before fib within fib`"];
    for (name, sample) in names.iter().zip([&edited].into_iter().chain(&probed)) {
        assert!(sample.output.lines().take(2).eq(edited.output.lines().take(2)));
        println!("| {name} | {:.3} s | {:.2} |", sample.seconds, sample.seconds / edited.seconds);
    }
}
