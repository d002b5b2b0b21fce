//! What the check for hangs costs a search, as ratios to the same search without it.

use crate::measure::Bench;

pub(crate) fn cost(bench: &Bench) {
    println!("| Program | Its graph | States | `--no-liveness` | Time | Memory |");
    println!("|---|---|--:|--:|--:|--:|");
    for (name, settings, graph) in [
        ("racers", "--set n=9", "No `while`, so no cycle"),
        ("retries", "--set n=5", "Loops, but no cycle"),
        ("filter", "--set n=4", "Busy waits"),
    ] {
        let line = format!("ebb explore families/{name}.par --json {settings}");
        let [with, without] = bench.medians([&line, &format!("{line} --no-liveness")]);
        let result: serde_json::Value = serde_json::from_str(&with.output).expect("JSON");
        assert_eq!(result["complete"], true);
        let time = with.seconds / without.seconds;
        let memory = with.peak_bytes as f64 / without.peak_bytes as f64;
        let states = &result["states"];
        println!(
            "| {name} | {graph} | {states} | {:.2} s | {time:.2} | {memory:.2} |",
            without.seconds
        );
    }
}
