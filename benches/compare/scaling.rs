//! How time and memory grow with the length of a run and the size of a program.

use crate::measure::Bench;

pub(crate) fn all(bench: &Bench) {
    long_runs(bench);
    println!();
    large_programs(bench);
}

fn long_runs(bench: &Bench) {
    let [record, record_long, back, back_long] = bench.medians([
        "ebb run arith.par --record 1.ebb",
        "ebb run arith.par --set n=300000000 --record 10.ebb",
        "ebb back 1.ebb",
        "ebb back 10.ebb",
    ]);
    println!("| arith | Peak memory | At ten times the size | Growth in time |");
    println!("|---|--:|--:|--:|");
    for (name, short, long) in
        [("`run --record`", record, record_long), ("`back`", back, back_long)]
    {
        let [before, after] = [&short, &long].map(|sample| sample.peak_bytes as f64 / 1e6);
        println!(
            "| {name} | {before:.1} MB | {after:.1} MB | {:.1}× |",
            long.seconds / short.seconds
        );
    }
}

/// A program of about `lines` lines, in which each function calls the one before.
fn block_program(lines: usize) -> String {
    let routine = |n: usize| {
        let before = n.saturating_sub(1);
        format!(
            "var v{n};\nfunc g{n}(k) is\n  if k > 0 then g{n} = g{before}(k - 1) + v{n} fi;\n  par v{n} = k * 2 || v{before} = 1 rap\nreturn\n"
        )
    };
    (0..lines / 5).map(routine).collect()
}

/// A program of about `lines` lines, in which each class uses the one before.
fn roopl_program(lines: usize) -> String {
    let class = |n: usize| {
        let before = n.saturating_sub(1);
        format!(
            "class C{n} int v{n}\n  method m{n}(int k) if k > 0 then\n    construct C{before} o uncall o::m{before}(k - 1) destruct o\n    v{n} += k * 2\n  fi k > 0\n"
        )
    };
    (0..lines / 5).map(class).collect::<String>() + "method main() skip"
}

fn large_programs(bench: &Bench) {
    println!("| Microseconds a line, `ebb check` | 1,000 lines | 10,000 | 100,000 |");
    println!("|---|--:|--:|--:|");
    for (name, program) in
        [("Block language", block_program as fn(usize) -> String), ("ROOPL++", roopl_program)]
    {
        let [small, medium, large] = [1_000, 10_000, 100_000].map(|lines| {
            bench.write("large.txt", &program(lines));
            bench.medians(["ebb check large.txt"])[0].seconds * 1e6 / lines as f64
        });
        println!("| {name} | {small:.1} | {medium:.1} | {large:.1} |");
    }
    bench.write("line.par", "print(1)");
    bench.write("line.lua", "print(1)");
    let [ebb, lua] =
        bench.medians(["ebb run line.par", "lua5.4 line.lua"]).map(|sample| sample.seconds * 1e3);
    println!("\nA one-line program runs in {ebb:.1} ms, and its twin in Lua in {lua:.1} ms.");
}
