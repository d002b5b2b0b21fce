//! Several processes: independent, contending and short-lived.

use crate::measure::Bench;

pub(crate) fn all(bench: &Bench) {
    println!("| Workload | `run` | `run --record` | `back` | `replay` |");
    println!("|---|--:|--:|--:|--:|");
    let commands = |run: &str, file: &str| {
        [
            format!("ebb run {run}"),
            format!("ebb run {run} --record {file}"),
            format!("ebb back {file}"),
            format!("ebb replay {file}"),
        ]
    };
    let row = |name: &str, cells: [f64; 4], unit: &str| {
        println!("| {name} | {} |", cells.map(|cell| format!("{cell:.2}{unit}")).join(" | "));
    };
    let both = [
        commands("split.par --set workers=1", "1.ebb"),
        commands("split.par --set workers=2", "2.ebb"),
    ];
    let split =
        bench.medians::<8>(std::array::from_fn(|index| both[index % 2][index / 2].as_str()));
    let seconds = |workers: usize| [0, 2, 4, 6].map(|mode| split[mode + workers - 1].seconds);
    row("split, 1 worker", seconds(1), " s");
    row("split, 2 workers", seconds(2), " s");
    row("split, speed-up", std::array::from_fn(|mode| seconds(1)[mode] / seconds(2)[mode]), "×");
    for name in ["contended", "forks"] {
        let lines = commands(&format!("{name}.par"), "run.ebb");
        row(
            name,
            bench.medians(lines.each_ref().map(String::as_str)).map(|sample| sample.seconds),
            " s",
        );
    }
}
