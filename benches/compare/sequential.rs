//! One process, beside the same program in Lua.

use std::ops::ControlFlow;

use ebbvm::{Options, Recording};

use crate::measure::{Bench, geometric_mean};

pub(crate) const MAIN: [&str; 5] =
    ["arith.par", "calls.par", "branches.par", "arrays.par", "objects.rplpp"];

pub(crate) fn beside_lua(bench: &Bench) {
    table(bench, &MAIN);
}

pub(crate) fn other_shapes(bench: &Bench) {
    table(bench, &["nested.par", "recursion.par", "sieve.par", "wavelet.rplpp"]);
}

fn table(bench: &Bench, workloads: &[&str]) {
    println!("| Workload | Lua | `run` | `run --record` | `back` | Bytes per store |");
    println!("|---|--:|--:|--:|--:|--:|");
    let mut columns = [const { Vec::new() }; 4];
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
        columns
            .iter_mut()
            .zip([run, record, back, bytes])
            .for_each(|(column, cell)| column.push(cell));
    }
    let [run, record, back] = [0, 1, 2].map(|column| geometric_mean(&columns[column]));
    let bytes = columns[3].iter().sum::<f64>() / workloads.len() as f64;
    println!("| **mean** | | **{run:.2}** | **{record:.2}** | **{back:.2}** | **{bytes:.2}** |");
}

fn bytes_per_store(bench: &Bench) -> f64 {
    let (path, mut stores) = (bench.path("run.ebb"), 0u64);
    let count = |undone: ebbvm::Undone| {
        stores += u64::from(undone.is_store());
        ControlFlow::Continue(())
    };
    Recording::open(&path)
        .and_then(|run| run.back_with(Options::new(), count))
        .expect("a good recording");
    path.metadata().expect("a recording").len() as f64 / stores as f64
}
