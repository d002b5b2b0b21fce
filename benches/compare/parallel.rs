//! Several processes: independent ones, ones that share a variable, and short-lived ones.

use crate::measure::Bench;

pub(crate) fn all(bench: &Bench) {
    println!("| Workload | `run` | `--record --light` | `--record` | `back` | `replay` |");
    println!("|---|--:|--:|--:|--:|--:|");
    speed_up(bench);
    for name in ["contended", "forks"] {
        let lines = commands(&format!("{name}.par"), "run.ebb");
        let samples = bench.medians(lines.each_ref().map(String::as_str));
        row(name, samples.map(|sample| sample.seconds), " s");
    }
}

/// The same work with one worker and with two. They take turns, so that a slow spell affects both.
fn speed_up(bench: &Bench) {
    let mut alone = Vec::new();
    let mut paired = Vec::new();
    let one_worker = commands("split.par --set workers=1", "1.ebb");
    let two_workers = commands("split.par --set workers=2", "2.ebb");
    for (one, two) in one_worker.iter().zip(&two_workers) {
        let [one, two] = bench.medians([one, two]);
        alone.push(one.seconds);
        paired.push(two.seconds);
    }
    row("split, 1 worker", alone.clone(), " s");
    row("split, 2 workers", paired.clone(), " s");
    row("split, speed-up", alone.iter().zip(&paired).map(|(one, two)| one / two), "×");
}

/// The command of each column.
fn commands(program: &str, recording: &str) -> [String; 5] {
    [
        format!("ebb run {program}"),
        format!("ebb run {program} --record light.ebb --light"),
        format!("ebb run {program} --record {recording}"),
        format!("ebb back {recording}"),
        format!("ebb replay {recording}"),
    ]
}

fn row(name: &str, cells: impl IntoIterator<Item = f64>, unit: &str) {
    let cells: Vec<String> = cells.into_iter().map(|cell| format!("{cell:.2}{unit}")).collect();
    println!("| {name} | {} |", cells.join(" | "));
}
