//! How the tools grow with ten times the processes, the `par`s and the classes.

use crate::measure::Bench;

const SMALL: usize = 4_000;

/// A name, the extension of its file, and the program of a size.
type Family = (&'static str, &'static str, fn(usize) -> String);

const FAMILIES: [Family; 6] = [
    ("Processes under one lock", "par", |n| {
        format!("var x, m; par each i = 1 to {n} do lock m; x += 1; unlock m rap")
    }),
    ("Processes in a chain of semaphores", "par", |n| {
        let chain = format!("par each i = 1 to {n} do wait s[i]; signal s[i - 1] rap");
        format!("var s[{n} + 1]; par signal s[{n}] || {chain} rap")
    }),
    ("Processes with an atomic block", "par", |n| {
        format!("var x; par each i = 1 to {n} do atomic x += 1 end rap")
    }),
    ("`par`s written out", "par", |n| {
        "var x, y;\n".to_string() + &"par x += 1 || y += 1 rap;\n".repeat(n)
    }),
    ("Recursion through `par`", "par", |n| {
        let body = "par f(k - 1) || lock m; x += 1; unlock m rap";
        format!("var x, m; proc f(k) is if k > 0 then {body} fi end f({n})")
    }),
    ("Classes", "rplpp", classes),
];

/// Classes in lines of ten, in which each inherits from the one before.
fn classes(count: usize) -> String {
    let class = |n: usize| {
        let parent =
            if n.is_multiple_of(10) { String::new() } else { format!("inherits C{}", n - 1) };
        format!("class C{n} {parent} int v{n} method m{n}() v{n} += 1\n")
    };
    (0..count).map(class).collect::<String>() + "class Main int z method main() z += 1"
}

pub(crate) fn all(bench: &Bench) {
    println!("| From 4,000 to 40,000: time, memory | `check` | `rerun` | `debug` | `races` |");
    println!("|---|--:|--:|--:|--:|");
    bench.write("script", "goto start\ncontinue");
    for (name, extension, program) in FAMILIES {
        let file = format!("growing.{extension}");
        let [small, large] = [SMALL, 10 * SMALL].map(|size| {
            bench.write(&file, &program(size));
            bench.once(&format!("ebb run {file} --seed 1 --record growing.ebb"));
            bench.medians([
                &format!("ebb check {file}"),
                &format!("ebb rerun {file} {file}"),
                "ebb debug growing.ebb --script script",
                "ebb races growing.ebb",
            ])
        });
        let cells = small.iter().zip(&large).map(|(small, large)| {
            let memory = large.peak_bytes as f64 / small.peak_bytes as f64;
            format!("{:.1}×, {memory:.1}×", large.seconds / small.seconds)
        });
        println!("| {name} | {} |", cells.collect::<Vec<_>>().join(" | "));
    }
}
