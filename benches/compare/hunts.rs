//! How soon `run --until-failure` catches the bugs of the examples, and how quickly it repeats a run.

use std::path::Path;

use crate::measure::Bench;

/// Each example with what is added to make its bug a failure.
const EXAMPLES: [(&str, &str); 3] = [
    ("races/tickets", "; assert seats == 0"),
    ("races/lost_update", "; assert balance == 2 * deposits"),
    ("semaphores/philosophers", ""),
];

const HUNTS: usize = 21;
const RUNS: u32 = 3000;

pub(crate) fn all(bench: &Bench) {
    println!("| Example | Cores | Runs until it fails | Runs a second |");
    println!("|---|--:|--:|--:|");
    for (name, check) in EXAMPLES {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("programs/{name}.par"));
        let source = std::fs::read_to_string(path).expect("an example");
        bench.write("buggy.par", &(source.clone() + check));
        bench.write("correct.par", &source.replace("ordered = 0", "ordered = 1"));
        for (cores, pinning) in [("All", ""), ("1", "taskset -c 0 ")] {
            let hunt = format!("{pinning}{} run --until-failure --json", env!("CARGO_BIN_EXE_ebb"));
            let mut runs: Vec<u64> = (0..HUNTS).map(|_| failing_run(bench, &hunt)).collect();
            runs.sort_unstable();
            let [all] = bench.medians([&format!("!3 {hunt} correct.par --runs {RUNS}")]);
            let rate = f64::from(RUNS) / all.seconds;
            println!("| {name} | {cores} | {} | {rate:.0} |", runs[HUNTS / 2]);
        }
    }
}

fn failing_run(bench: &Bench, hunt: &str) -> u64 {
    let sample = bench.once(&format!("!1 {hunt} buggy.par"));
    let caught: serde_json::Value = serde_json::from_str(&sample.output).expect("JSON");
    caught["run"].as_u64().expect("the number of the run")
}
