//! Differential execution, beside a fresh recorded run of the edited program.

use std::fs;

use serde_json::Value;

use crate::measure::Bench;

/// Each text to replace, and what with.
type Edit<'a> = &'a [(&'a str, &'a str)];

const RELABEL: Edit = &[("// relabel", "label += 1"), ("// restore", "label -= 1")];
const INSERTIONS: u32 = 180_000;

fn edited(source: &str, edit: Edit) -> String {
    edit.iter().fold(source.into(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    })
}

pub(crate) fn all(bench: &Bench) {
    println!("| Program | Edit | Executed | Fresh run | First run | Rerun | Speed-up |");
    println!("|---|---|--:|--:|--:|--:|--:|");
    let read = |name: &str| fs::read_to_string(bench.path(name)).expect("a workload");
    for name in ["tree.rplpp", "list.rplpp"] {
        let shares = [
            ("first", 0, 1),
            ("middle", 50, 51),
            ("last", 99, 100),
            ("last", 90, 100),
            ("last", 50, 100),
        ];
        for (place, from, to) in shares {
            let [first, last] = [from, to]
                .map(|share| (INSERTIONS / 100 * share).clamp(1, INSERTIONS - 1).to_string());
            let source = edited(&read(name), &[("FROM", &first), ("TO", &last)]);
            row(bench, name, &format!("Relabel the {place} {}%", to - from), &source, RELABEL);
        }
        let source = edited(&read(name), &[("FROM", "1"), ("TO", "2")]);
        row(
            bench,
            name,
            "A field, and a line at the top",
            &source,
            &[("Main\n", "Main int[] more\n"), ("main()", "main() new int[9] more")],
        );
        row(bench, name, "Every key", &source, &[("made.key += key", "made.key += key + 1")]);
    }
    let edits: [(&str, Edit); 5] = [
        (
            "A variable, and a line at the top",
            &[
                ("var primes", "var more[9], primes"),
                ("for round", "more[1] = collatz(27); for round"),
            ],
        ),
        ("A branch that runs once", &[("\"half way\"", "longest")]),
        ("A loop bound, by 2%", &[("120000", "122400")]),
        ("The last line", &[("trace + c", "trace - c")]),
        (
            "Every phase",
            &[("primes + 1", "primes + 2"), ("collatz + 1", "collatz + 2"), ("i % 7", "i % 9")],
        ),
    ];
    edits
        .into_iter()
        .for_each(|(title, edit)| row(bench, "phases.par", title, &read("phases.par"), edit));
}

/// The times are those that `rerun` reports, since one process makes both runs.
fn row(bench: &Bench, name: &str, title: &str, source: &str, edit: Edit) {
    for (prefix, text) in [("old", source.into()), ("new", edited(source, edit))] {
        fs::write(bench.path(&format!("{prefix}-{name}")), text).expect("a version");
    }
    let lines = [
        format!("ebb run new-{name} --json --record fresh.ebb"),
        format!("ebb rerun old-{name} new-{name} --json"),
    ];
    let [fresh, reruns] = bench.samples([&lines[0], &lines[1]]);
    let parse = |output: &str| serde_json::from_str::<Value>(output).expect("a document");
    let versions: Vec<Value> =
        reruns.iter().map(|it| parse(&it.output)["versions"].clone()).collect();
    let (last, outcome) = (&versions[0][1], parse(&fresh[0].output));
    assert_eq!([&last["vars"], &last["output"]], [&outcome["vars"], &outcome["output"]]);
    let number = |version: &Value, key: &str| version[key].as_f64().expect("a number");
    let [first, again] = [0, 1].map(|at| {
        let mut times: Vec<f64> = versions.iter().map(|it| number(&it[at], "seconds")).collect();
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    });
    let (fresh, executed) = (fresh[fresh.len() / 2].seconds, number(last, "executed"));
    let (share, name) = (
        100.0 * executed / (executed + number(last, "reused")),
        name.split('.').next().unwrap_or(name),
    );
    println!(
        "| {name} | {title} | {share:.2}% | {fresh:.2} s | {:.2} | {:.3} | {:.1}× |",
        first / fresh,
        again / fresh,
        fresh / again
    );
}
