//! What each kind of edit leaves to be reused.

use ebbvm::{Live, Options};

use super::{check, run};

const BLOCKS: &str = "var total, last, squares[200];
func collatz(n) is
    while n > 1 do
        if n % 2 == 0 then n = n / 2 else n = 3 * n + 1 fi;
        collatz = collatz + 1
    od
return
func sum(k) is for j = 1 to 40 do sum = sum + collatz(k + j) od return
proc fill() is for i = 0 to 199 do squares[i] = i * i + collatz(i) od end
call fill();
for i = 1 to 100 do
    total = total + sum(i);
    if i == 57 then last = 1 fi
od;
print(total)";

const OBJECTS: &str = "class Link
    int key
    int label
    Link next
    method add(int k, int l)
        if next = nil then
            new Link next
            next.key += k
            next.label += l
        else call next::add(k, l)
        fi next.next = nil
    method sum(int total)
        total += key
        if next != nil then call next::sum(total) fi next != nil
class Main
    Link list
    int label
    int total
    method main()
        new Link list
        for i in (1..5) do call list::add(i, label) end
        // middle
        for i in (6..300) do call list::add(i, label) end
        for round in (1..20) do call list::sum(total) end";

/// The percentage of steps that run again after each of these edits, which are made alone.
fn executed<const N: usize>(source: &str, edits: [&[(&str, &str)]; N]) -> [u64; N] {
    edits.map(|edit| {
        let edited = edit.iter().fold(source.to_string(), |text, (old, new)| {
            assert!(text.contains(old), "{old}");
            text.replacen(old, new, 1)
        });
        let mut live = Live::new();
        assert_eq!(run(&mut live, source, Options::new()).reused, 0);
        let rerun = run(&mut live, &edited, Options::new());
        assert_eq!(
            crate::support::json(rerun.recording.replay(Options::new()).unwrap()),
            crate::support::json(&rerun.outcome)
        );
        rerun.recording.back(Options::new()).unwrap();
        (100 * rerun.executed).div_ceil(rerun.executed + rerun.reused)
    })
}

#[test]
fn comments_layout_and_moved_routines_change_nothing() {
    let fill = "proc fill() is for i = 0 to 199 do squares[i] = i * i + collatz(i) od end\n";
    let moved = [
        (fill, ""),
        ("func collatz", &format!("// moved\n\n{fill}func  collatz")[..]),
        ("k + j", "(k+j)"),
    ];
    assert_eq!(executed(BLOCKS, [&moved]), [1], "only making the array is a step");
    assert_eq!(executed(OBJECTS, [&[("// middle", "\n\n"), ("k, l)\n", "k,l) // on\n")]]), [1]);
}

#[test]
fn a_small_edit_costs_little_wherever_it_is() {
    let shares = executed(
        BLOCKS,
        [
            &[
                ("var total", "var first[7], second = 3, total"),
                ("call fill()", "first[2] = collatz(27); call fill()"),
            ],
            &[("call fill();", "call fill(); total = 5;")],
            &[("print(total)", "print(total, last)")],
            &[("i * i", "i * 3")],
            &[("last = 1", "last = sum(0)")],
            &[("i == 57", "i != 57")],
            &[("    total = total", "    print(i);\n    total = total")],
            &[("1 to 100", "1 to 102")],
            &[("1 to 100", "0 to 99")],
            &[("squares[200]", "squares[300]")],
        ],
    );
    assert!(shares.iter().all(|share| *share <= 6), "{shares:?}");
}

#[test]
fn an_edit_to_a_callee_runs_what_called_it() {
    assert!(executed(BLOCKS, [&[("collatz + 1", "collatz + 2")]])[0] > 99);
}

#[test]
fn objects_keep_their_identity() {
    let shares = executed(
        OBJECTS,
        [
            &[(
                "        new Link list",
                "construct Link other call other::add(1, 2) uncall other::add(1, 2) destruct other new Link list",
            )],
            &[
                ("    Link list", "    Link first int[] more Link list"),
                (
                    "new Link list",
                    "new Link first call first::add(1, 1) new int[9] more new Link list",
                ),
            ],
            &[("class Link", "class Unused method nothing() skip\nclass Link")],
            &[
                ("        new Link list", "local int k = 3 new Link list"),
                ("sum(total) end", "sum(total) end delocal int k = 3"),
            ],
            // The labels of the first five change, which nothing reads.
            &[("new Link list", "new Link list label += 1"), ("// middle", "label -= 1")],
            &[("(1..20)", "(1..21)")],
        ],
    );
    assert!(shares.iter().all(|share| *share <= 3), "{shares:?}");
}

#[test]
fn a_par_is_reused_whole() {
    let source = "var x, a[4], m;
        par each p = 0 to 3 do for i = 1 to 300 do lock m; a[p] = a[p] + x; unlock m; x = x + 1 od; print(p) rap";
    assert_eq!(
        executed(
            source,
            [&[("var x", "var y[3], x"), ("par each", "print(1); par each")], &[("300", "301")]]
        ),
        [1, 100]
    );
}

#[test]
fn reused_work_warns_again_at_its_new_line() {
    let source = "class P int x method clear(int v) v += 3\nv -= v\nmethod main() call clear(x)";
    let mut live = Live::new();
    let moved = source.replace("int x", "int x\n\n");
    run(&mut live, source, Options::new());
    let rerun = run(&mut live, &moved, Options::new());
    assert_eq!((rerun.reused, rerun.outcome.warnings()[0].line()), (1, 4));
    check(&rerun, &moved, Options::new());
}

#[test]
fn a_limit_holds_for_reused_steps_too() {
    let mut live = Live::new();
    run(&mut live, BLOCKS, Options::new());
    let limits = || Options::new().max_steps(30_000);
    let rerun = run(&mut live, BLOCKS, limits());
    assert!(rerun.reused > 0 && rerun.executed + rerun.reused == 30_000);
    check(&rerun, BLOCKS, limits());
}
