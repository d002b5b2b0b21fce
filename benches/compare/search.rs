//! `ebb explore`, beside SPIN's compiled verifier on the same model.

use std::process::Command;

use crate::measure::Bench;

pub(crate) fn beside_spin(bench: &Bench) {
    for line in ["spin -a search.pml", "cc -O2 -w -DSAFETY -o pan pan.c"] {
        let words: Vec<&str> = line.split(' ').collect();
        let built = Command::new(words[0]).args(&words[1..]).current_dir(bench.path("")).output();
        assert!(built.is_ok_and(|built| built.status.success()), "`{line}` failed");
    }
    let [spin, all_cores, one_core] = bench.medians([
        "./pan",
        "ebb explore search.par --json",
        "ebb explore search.par --json --max-threads 1",
    ]);
    let stored = spin.output.lines().find_map(|line| line.trim().strip_suffix(" states, stored"));
    let states = |output: &str| {
        let result: serde_json::Value = serde_json::from_str(output).expect("JSON");
        assert_eq!(result["complete"], true);
        result["states"].to_string()
    };
    println!("| search | States | Time | Ratio | Peak memory |");
    println!("|---|--:|--:|--:|--:|");
    for (name, states, sample) in [
        ("SPIN's verifier", stored.expect("a count of states").into(), &spin),
        ("`explore`", states(&all_cores.output), &all_cores),
        ("`explore --max-threads 1`", states(&one_core.output), &one_core),
    ] {
        let seconds = sample.seconds;
        let megabytes = sample.peak_bytes / 1_000_000;
        let ratio = seconds / spin.seconds;
        println!("| {name} | {states} | {seconds:.2} s | {ratio:.2} | {megabytes} MB |");
    }
}
