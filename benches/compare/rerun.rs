//! Differential execution, beside a fresh recorded run of the edited program.

use serde_json::Value;

use crate::measure::Bench;

/// Each text to replace, and what with.
type Edit<'a> = &'a [(&'a str, &'a str)];

/// Turns two comments into statements. They run for the insertions from `FROM` to `TO`.
const RELABEL: Edit = &[("// relabel", "label += 1"), ("// restore", "label -= 1")];

/// How many keys the tree and the list get.
const INSERTIONS: u32 = 180_000;

pub(crate) fn all(bench: &Bench) {
    println!("| Program | Edit | Executed | Fresh run | First run | Rerun | Speed-up |");
    println!("|---|---|--:|--:|--:|--:|--:|");
    collection(bench, "tree.rplpp");
    collection(bench, "list.rplpp");
    phases(bench);
}

fn collection(bench: &Bench, file: &str) {
    let template = bench.read(file);
    let insertion_at =
        |percent: u32| (INSERTIONS / 100 * percent).clamp(1, INSERTIONS - 1).to_string();
    let parts = [
        ("first", 0..1),
        ("middle", 50..51),
        ("last", 99..100),
        ("last", 90..100),
        ("last", 50..100),
    ];
    for (part, percents) in parts {
        let first = insertion_at(percents.start);
        let last = insertion_at(percents.end);
        let source = edited(&template, &[("FROM", &first), ("TO", &last)]);
        row(bench, file, &format!("Relabel the {part} {}%", percents.len()), &source, RELABEL);
    }
    let source = edited(&template, &[("FROM", "1"), ("TO", "2")]);
    let new_field = [("Main\n", "Main int[] more\n"), ("main()", "main() new int[9] more")];
    row(bench, file, "A field, and a line at the top", &source, &new_field);
    row(bench, file, "Every key", &source, &[("made.key += key", "made.key += key + 1")]);
}

fn phases(bench: &Bench) {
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
    let source = bench.read("phases.par");
    for (title, edit) in edits {
        row(bench, "phases.par", title, &source, edit);
    }
}

fn edited(source: &str, edit: Edit) -> String {
    let mut text = source.to_string();
    for (old, new) in edit {
        assert!(text.contains(old), "{old}");
        text = text.replace(old, new);
    }
    text
}

/// The times of the first run and the rerun are those that `rerun` reports, since one process makes both.
fn row(bench: &Bench, file: &str, title: &str, source: &str, edit: Edit) {
    bench.write(&format!("old-{file}"), source);
    bench.write(&format!("new-{file}"), &edited(source, edit));
    let [fresh_runs, reruns] = bench.samples([
        &format!("ebb run new-{file} --json --record fresh.ebb"),
        &format!("ebb rerun old-{file} new-{file} --json"),
    ]);
    let parse = |output: &str| serde_json::from_str::<Value>(output).expect("a document");
    let reports: Vec<Value> = reruns.iter().map(|sample| parse(&sample.output)).collect();
    let rerun = &reports[0]["versions"][1];
    let expected = parse(&fresh_runs[0].output);
    assert_eq!(rerun["vars"], expected["vars"]);
    assert_eq!(rerun["output"], expected["output"]);

    let fresh = fresh_runs[fresh_runs.len() / 2].seconds;
    let first = median_seconds(&reports, 0);
    let again = median_seconds(&reports, 1);
    let executed = number(&rerun["executed"]);
    let percent = 100.0 * executed / (executed + number(&rerun["reused"]));
    let (name, _) = file.split_once('.').expect("a file name");
    println!(
        "| {name} | {title} | {percent:.2}% | {fresh:.2} s | {:.2} | {:.3} | {:.1}× |",
        first / fresh,
        again / fresh,
        fresh / again
    );
}

fn median_seconds(reports: &[Value], version: usize) -> f64 {
    let seconds = |report: &Value| number(&report["versions"][version]["seconds"]);
    let mut times: Vec<f64> = reports.iter().map(seconds).collect();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number")
}
