//! `ebb explore` on families of models, beside SPIN's compiled verifier.

use std::process::Command;

use crate::measure::{Bench, Sample};

/// Each family with the size at which it is searched, and any further flags.
const LARGE_MODELS: [(&str, u32, &str); 9] = [
    ("counter", 200, ""),
    ("philosophers", 20, ""),
    ("pairs", 200, ""),
    ("indexer", 15, ""),
    ("shallow", 19, " --first"),
    ("relay", 50, ""),
    ("clients", 100, ""),
    ("stack", 6, ""),
    ("accounts", 12, ""),
];

/// Models that both tools search at the same size.
pub(crate) fn beside_spin(bench: &Bench) {
    println!("| Family | n | Searched by | States | Time | Ratio | Peak memory |");
    println!("|---|--:|---|--:|--:|--:|--:|");
    for (family, size) in [("racers", 7), ("filter", 4)] {
        let line = explore(family, size, "");
        let one_thread = format!("{line} --max-threads 1");
        let [spin, all_cores, one_core] =
            bench.medians([&build_verifier(bench, family, size), &line, &one_thread]);
        for (name, states, sample) in [
            ("SPIN's verifier", spin_states(&spin), &spin),
            ("`explore`", states(&all_cores), &all_cores),
            ("`explore --max-threads 1`", states(&one_core), &one_core),
        ] {
            println!("| {family} | {size} | {name} | {states} | {} |", cost(sample, &spin));
        }
    }
}

/// Models that are too large for SPIN, beside one that it can still finish.
pub(crate) fn large_models(bench: &Bench) {
    let [spin] = bench.medians([&build_verifier(bench, "counter", 17)]);
    println!("| Family | n | States | Time | Ratio | Peak memory |");
    println!("|---|--:|--:|--:|--:|--:|");
    println!(
        "| counter, by SPIN's verifier | 17 | {} | {} |",
        spin_states(&spin),
        cost(&spin, &spin)
    );
    for (family, size, flags) in LARGE_MODELS {
        let line = explore(family, size, flags);
        let must_fail = if flags.contains("--first") { "!1 " } else { "" };
        let [sample] = bench.medians([&format!("{must_fail}{line}")]);
        println!("| {family}{flags} | {size} | {} | {} |", states(&sample), cost(&sample, &spin));
    }
}

/// The memory that a search takes for each state, where it keeps no edges.
pub(crate) fn memory(bench: &Bench) {
    println!("| Family | Its graph | States | Peak memory | Bytes a state |");
    println!("|---|---|--:|--:|--:|");
    for (family, size, flags, graph) in [
        ("racers", 12, "", "Wide"),
        ("grid", 1500, "", "A square"),
        ("dials", 1500, " --no-liveness", "A torus, which one path can cover"),
    ] {
        let [sample] = bench.medians([&explore(family, size, flags)]);
        let states = states(&sample);
        let megabytes = sample.peak_bytes / 1_000_000;
        let each = sample.peak_bytes as f64 / states as f64;
        println!("| {family}{flags} | {graph} | {states} | {megabytes} MB | {each:.0} |");
    }
}

fn explore(family: &str, size: u32, flags: &str) -> String {
    format!("ebb explore families/{family}.par --json --set n={size}{flags}")
}

/// Gives the command line that runs it.
fn build_verifier(bench: &Bench, family: &str, size: u32) -> String {
    let generate = format!("spin -DN={size} -a families/{family}.pml");
    for line in [&generate, "cc -O2 -w -DSAFETY -o pan pan.c"] {
        let words: Vec<&str> = line.split(' ').collect();
        let built = Command::new(words[0]).args(&words[1..]).current_dir(bench.path("")).output();
        assert!(built.is_ok_and(|built| built.status.success()), "`{line}` failed");
    }
    "./pan".into()
}

fn states(sample: &Sample) -> u64 {
    let result: serde_json::Value = serde_json::from_str(&sample.output).expect("JSON");
    assert_ne!(result["verdict"], "incomplete");
    result["states"].as_u64().expect("a count of states")
}

fn spin_states(sample: &Sample) -> u64 {
    assert!(!sample.output.contains("too small"), "the verifier was cut short");
    let stored = sample.output.lines().find_map(|line| line.trim().strip_suffix(" states, stored"));
    stored.and_then(|count| count.parse().ok()).expect("a count of states")
}

/// The columns for the time, its ratio to the peer's, and the memory.
fn cost(sample: &Sample, peer: &Sample) -> String {
    let ratio = sample.seconds / peer.seconds;
    format!("{:.3} s | {ratio:.3} | {} MB", sample.seconds, sample.peak_bytes / 1_000_000)
}
