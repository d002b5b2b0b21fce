//! Atomic operations beside a lock, atomic blocks beside separate runs, and the cost of waiting.

use crate::measure::Bench;

pub(crate) fn all(bench: &Bench) {
    println!("| Workload | Measured | Its peer | `run` | `run --record` |");
    println!("|---|---|---|--:|--:|");
    row(bench, "counter | Time of `fetch_add` | `lock`, add, `unlock`", fetch_add_over_lock);
    row(bench, "transfers | Speed-up of two workers | Two separate runs", share_of_speed_up);
    row(bench, "sleepers | CPU time with 1,000 in `await` | With none", cost_of_sleepers);
}

/// Flags for a run, given a name for its recording.
type Flags = fn(&str) -> String;

fn row(bench: &Bench, title: &str, ratio: fn(&Bench, Flags) -> f64) {
    let plain = ratio(bench, |_| String::new());
    let recorded = ratio(bench, |name| format!("--record {name}.ebb"));
    println!("| {title} | {plain:.2} | {recorded:.2} |");
}

fn fetch_add_over_lock(bench: &Bench, flags: Flags) -> f64 {
    let run = |locked: u32| format!("ebb run counter.par --set locked={locked} {}", flags("run"));
    let [fetching, locking] = bench.medians([&run(0), &run(1)]);
    fetching.seconds / locking.seconds
}

/// Both do twice the work of one worker, so the ratio of their speed-ups is that of their times.
fn share_of_speed_up(bench: &Bench, flags: Flags) -> f64 {
    let run = |workers: u32, name| {
        format!("ebb run transfers.par --set workers={workers} {}", flags(name))
    };
    let side_by_side = format!("{} & {}", run(1, "first"), run(1, "second"));
    let [together, separate] = bench.medians([&run(2, "run"), &side_by_side]);
    separate.seconds / together.seconds
}

fn cost_of_sleepers(bench: &Bench, flags: Flags) -> f64 {
    let run = |count: u32| format!("ebb run sleepers.par --set sleepers={count} {}", flags("run"));
    let [many, none] = bench.medians([&run(1000), &run(0)]);
    many.cpu_seconds / none.cpu_seconds
}
