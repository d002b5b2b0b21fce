//! One process, beside the same program in Lua.

use std::ops::ControlFlow;

use ebbvm::{Options, Recording};

use crate::measure::{Bench, geometric_mean};

/// The workloads behind the headline figures.
pub(crate) const MAIN_WORKLOADS: [&str; 5] =
    ["arith.par", "calls.par", "branches.par", "arrays.par", "objects.rplpp"];

pub(crate) fn beside_lua(bench: &Bench) {
    table(bench, &MAIN_WORKLOADS);
}

pub(crate) fn other_shapes(bench: &Bench) {
    table(bench, &["nested.par", "recursion.par", "sieve.par", "wavelet.rplpp"]);
}

/// One row of a table. The times are ratios to that of Lua.
struct Figures {
    run: f64,
    record: f64,
    back: f64,
    bytes_per_store: f64,
}

pub(crate) fn table(bench: &Bench, workloads: &[&str]) {
    println!("| Workload | Lua | `run` | `run --record` | `back` | Bytes per store |");
    println!("|---|--:|--:|--:|--:|--:|");
    let mut rows = Vec::new();
    for workload in workloads {
        let (name, _) = workload.split_once('.').expect("a file name");
        let [lua, run, record, back] = bench.medians([
            &format!("lua5.4 {name}.lua"),
            &format!("ebb run {workload}"),
            &format!("ebb run {workload} --record run.ebb"),
            "ebb back run.ebb",
        ]);
        for ours in [&run, &record] {
            assert!(ours.output.starts_with(&lua.output), "{name} disagrees with its twin");
        }
        let [run, record, back] = [run, record, back].map(|ours| ours.seconds / lua.seconds);
        let bytes = bytes_per_store(bench);
        println!(
            "| {name} | {:.3} s | {run:.2} | {record:.2} | {back:.2} | {bytes:.2} |",
            lua.seconds
        );
        rows.push(Figures { run, record, back, bytes_per_store: bytes });
    }
    if rows.len() == 1 {
        return;
    }
    let mean =
        |column: fn(&Figures) -> f64| geometric_mean(&rows.iter().map(column).collect::<Vec<_>>());
    let run = mean(|row| row.run);
    let record = mean(|row| row.record);
    let back = mean(|row| row.back);
    let bytes = rows.iter().map(|row| row.bytes_per_store).sum::<f64>() / rows.len() as f64;
    println!("| **mean** | | **{run:.2}** | **{record:.2}** | **{back:.2}** | **{bytes:.2}** |");
}

fn bytes_per_store(bench: &Bench) -> f64 {
    let path = bench.path("run.ebb");
    let mut stores = 0u64;
    let count = |undone: ebbvm::Undone| {
        stores += u64::from(undone.is_store());
        ControlFlow::Continue(())
    };
    Recording::open(&path)
        .and_then(|run| run.back_with(Options::new(), count))
        .expect("a good recording");
    path.metadata().expect("a recording").len() as f64 / stores as f64
}
