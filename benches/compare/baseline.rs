//! This build beside another, to see what a change to the machine costs or gains.

use crate::measure::{Bench, geometric_mean};
use crate::sequential::MAIN;

pub(crate) fn compare(bench: &Bench) {
    if std::env::var_os("BASELINE").is_none() {
        return;
    }
    println!("| Speed against the baseline | `run` | `run --record` | `back` |");
    println!("|---|--:|--:|--:|");
    let row = |name: &str, [run, record, back]: [f64; 3]| {
        println!("| {name} | {run:.3} | {record:.3} | {back:.3} |")
    };
    let speeds = MAIN.map(|workload| {
        let modes = [
            format!("run {workload}"),
            format!("run {workload} --record WHO.ebb"),
            "back WHO.ebb".into(),
        ];
        let speeds = modes.map(|mode| {
            let [theirs, ours] =
                ["baseline", "ebb"].map(|who| format!("{who} {}", mode.replace("WHO", who)));
            let [theirs, ours] = bench.medians([&theirs, &ours]);
            theirs.seconds / ours.seconds
        });
        row(workload, speeds);
        speeds
    });
    row("**mean**", [0, 1, 2].map(|mode| geometric_mean(&speeds.map(|speeds| speeds[mode]))));
}
