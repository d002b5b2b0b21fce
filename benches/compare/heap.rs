//! Records and channels: their speed beside Lua and beside older ways, and the memory of many records.

use crate::measure::Bench;
use crate::sequential;

pub(crate) fn beside_lua(bench: &Bench) {
    sequential::table(bench, &["records.par"]);
}

pub(crate) fn on_two_threads(bench: &Bench) {
    println!("| Workload | Its peer | `run` | Ratio | `run --record` | Ratio |");
    println!("|---|---|--:|--:|--:|--:|");
    for (name, peer, setting) in [
        ("treiber", "The same stack under a lock", "locked"),
        ("pipeline", "A ring buffer and two semaphores", "by_hand"),
    ] {
        let [plain, recorded] = ["", "--record run.ebb"].map(|flags| {
            let run = |value: u32| format!("ebb run {name}.par --set {setting}={value} {flags}");
            let [ours, theirs] = bench.medians([&run(0), &run(1)]);
            format!("{:.2} s | {:.2}", ours.seconds, ours.seconds / theirs.seconds)
        });
        println!("| {name} | {peer} | {plain} | {recorded} |");
    }
}

pub(crate) fn memory(bench: &Bench) {
    println!("| Peak memory of churn | 1,000 records | 10 million |");
    println!("|---|--:|--:|");
    for (name, flags) in [
        ("One process", ""),
        ("One process, `--record`", "--record run.ebb"),
        ("Freed by another process", "--set handed=1"),
    ] {
        let run = |records: u32| format!("ebb run churn.par --set n={records} {flags}");
        let [few, many] = bench
            .medians([&run(1000), &run(10_000_000)])
            .map(|sample| sample.peak_bytes as f64 / 1e6);
        println!("| {name} | {few:.1} MB | {many:.1} MB |");
    }
}
