//! One process, beside the same program in Lua.

use std::ops::ControlFlow;

use ebbvm::{Options, Recording};

use crate::measure::{Bench, geometric_mean};

/// The workloads that two builds are compared on.
pub(crate) const MAIN_WORKLOADS: [&str; 5] =
    ["arith.par", "calls.par", "branches.par", "arrays.par", "objects.rplpp"];

/// These have outer variables, deep recursion with arrays, and ROOPL++ array code.
const OTHER_SHAPES: [&str; 4] = ["nested.par", "recursion.par", "sieve.par", "wavelet.rplpp"];

pub(crate) fn beside_lua(bench: &Bench) {
    table(bench, &[&MAIN_WORKLOADS[..], &OTHER_SHAPES].concat());
}

pub(crate) fn table(bench: &Bench, workloads: &[&str]) {
    println!(
        "| Workload | Lua | LuaJIT | `run` | `--record --light` | `--record` | `back` | Bytes per store |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut rows = Vec::new();
    for workload in workloads {
        let (name, _) = workload.split_once('.').expect("a file name");
        // LuaJIT has no integer division and no deep stack, so some twins have another form for it.
        let own_twin = format!("luajit/{name}.lua");
        let jit_twin =
            if bench.path(&own_twin).exists() { own_twin } else { format!("{name}.lua") };
        let [lua, others @ ..] = bench.medians([
            &format!("lua5.4 {name}.lua"),
            &format!("luajit {jit_twin}"),
            &format!("ebb run {workload}"),
            &format!("ebb run {workload} --record light.ebb --light"),
            &format!("ebb run {workload} --record run.ebb"),
            "ebb back run.ebb",
        ]);
        for forward in &others[..4] {
            assert!(forward.output.starts_with(&lua.output), "{name} disagrees with its twin");
        }
        let ratios = others.map(|other| other.seconds / lua.seconds);
        let cells = ratios.map(|ratio| format!("{ratio:.2}")).join(" | ");
        println!("| {name} | {:.3} s | {cells} | {:.2} |", lua.seconds, bytes_per_store(bench));
        rows.push(ratios);
    }
    if rows.len() > 1 {
        let mean = |column| geometric_mean(&Vec::from_iter(rows.iter().map(|row| row[column])));
        let cells: [String; 5] =
            std::array::from_fn(|column: usize| format!("**{:.2}**", mean(column)));
        println!("| **mean** | | {} | |", cells.join(" | "));
    }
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
