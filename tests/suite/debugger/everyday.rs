//! Early exits, `ref` parameters, arrays of arrays and constants.

use super::commands::{debug, line, refusal};

const EXITS: &str = "var r;
func find(k) is
    var t = k;
    for i = 0 to 3 do
        begin var u = i;
            if u == 0 then
                continue
            elif u == t then
                return u
            elif u == 2 then
                break
            fi
        end
    od;
    if k > 5 then
        return
    fi
return -1
r += find(1);
r += find(9);
r += find(3)";

#[test]
fn steps_visit_early_exits_in_both_directions() {
    let lines = [
        19, 3, 4, 5, 6, 7, 5, 6, 8, 9, 20, 3, 4, 5, 6, 7, 5, 6, 8, 10, 5, 6, 8, 10, 11, 15, 16, 21,
    ];
    let last = lines.len() - 1;
    for (count, expected) in lines.into_iter().enumerate() {
        assert_eq!(line(EXITS, &format!("s {count}")), expected, "{count}");
        assert_eq!(line(EXITS, &format!("s {last}; rs {}", last - count)), expected, "{count}");
    }
}

#[test]
fn next_and_finish_pass_over_early_exits() {
    for (commands, expected) in [
        ("n", 20),
        ("n 2; rn", 20),
        ("b 9; c; next", 20),
        ("b 9; c; finish; expect r == 1; frame 0", 20),
        ("b 7; c; delete; finish", 20),
        ("b 11; c; next", 15),
        ("b 15; c; rn", 11),
        ("b 16; c; finish", 21),
        ("b 16; c; rf", 20),
        ("c; b 16; rc; expect k == 9; frame 0", 16),
    ] {
        assert_eq!(line(EXITS, commands), expected, "{commands}");
    }
    assert!(debug(EXITS, "b 9; c; finish; why r").contains("line 19: r: 0 -> 1"));
    let why = debug(EXITS, "watch find if find == 1; c; why find");
    assert!(why.contains("because `u == t` was true") && why.ends_with("read t = 1\n"), "{why}");
}

const REFERENCES: &str = "const n = 2;
var x, limit = 3, g[n][3], cube[2][2][2];
proc bump(ref p) is
    p += 1
end
proc fill(ref row) is
    const n = 7;
    for i = 0 to len(row) - 1 do bump(row[i]) od
end
bump(x);
x = 5;
fill(g[1]);
bump(cube[1][0][1]);
bump(limit);
x = 4;
begin var own; bump(own) end;
begin var other; bump(other) end";

#[test]
fn watchpoints_follow_references() {
    for (commands, expected) in [
        ("watch x; c", "x: 0 -> 1"),
        ("c; watch x if x == 1; rc", "x: 0 -> 1"),
        ("s; watch p; c; c", "p: 1 -> 5"),
        ("watch p if p == 4; c", "p: 3 -> 4"),
        ("watch g; c; c", "g[1][1]: 0 -> 1"),
        ("watch g[1]; c", "g[1][0]: 0 -> 1"),
        ("watch g[1][n] if g[1][2] > 0; c", "g[1][n]: 0 -> 1"),
        ("watch cube; c", "cube[1][0][1]: 0 -> 1"),
        ("watch own; c", "own: 0 -> 1"),
        // Only a reference changes `limit`, which is no constant for all that.
        ("c; watch x if x > limit; rc", "x: 1 -> 5"),
        ("c; watch x if x == limit - 2; rc", "x: 0 -> 1"),
    ] {
        let answer = debug(REFERENCES, commands);
        assert!(answer.starts_with(&format!("watchpoint 1: {expected}\n")), "{commands}: {answer}");
    }
    // `other` comes to lie where `own` was.
    let after_own = "b 4; c; c; c; c; c; c; c; delete; up; watch own; c; c";
    assert!(debug(REFERENCES, after_own).starts_with("at the end"));
}

#[test]
fn history_and_why_follow_references() {
    assert_eq!(debug(REFERENCES, "c; history x").lines().count(), 3);
    assert_eq!(
        debug(REFERENCES, "c; b 4; rc; rc; rc; history p"),
        "`p` has not been written since it was made\n"
    );
    let why = debug(REFERENCES, "c; why g");
    assert!(why.contains("line 4: g[1][2]: 0 -> 1\n"), "{why}");
    assert!(why.contains("  read g[1][2] = 0 through p at step"), "{why}");
    let direct = "var x; proc f(ref p) is\n skip; p = 2 end\n x = 1; f(x)";
    assert!(debug(direct, "b f; c; why p").contains("line 3: p: 0 -> 1"));
    assert!(debug("var x = 2, y = 3; x += y", "c; why x").ends_with("read x = 2\n  read y = 3\n"));
}

#[test]
fn expressions_take_rows_constants_and_pure_functions() {
    for (commands, expression, expected) in [
        ("c", "g", "[[0, 0, 0], [1, 1, 1]]"),
        ("c", "g[1]", "[1, 1, 1]"),
        ("c", "cube[1]", "[[0, 1], [0, 0]]"),
        ("c", "len(g) * 10 + len(g[0])", "23"),
        ("c", "min(x, n) + max(x, n) + abs(-x)", "10"),
        ("c", "true - false + nil", "1"),
        ("b fill; c", "n", "7"),
        ("b bump; c; c", "n", "2"),
        ("b fill; c; up", "n", "2"),
        ("watch g; c; up", "row", "[1, 0, 0]"),
    ] {
        let answer = debug(REFERENCES, &format!("{commands}; print {expression}"));
        assert_eq!(answer, format!("{expression} = {expected}\n"), "{commands}");
    }
    for (command, expected) in [
        ("print g[0][3]", "index 3 is out of range: the length is 3"),
        ("print g[2]", "index 2 is out of range: the length is 2"),
        ("print g[0][0][0]", "only an array has elements"),
        ("print len(x)", "only an array has a length"),
        ("print min(1)", "expected `,`, but found `)`"),
        ("print cas(x, 0, 1)", "the debugger does not call routines"),
        ("watch n", "`n` is a constant"),
    ] {
        assert_eq!(refusal(REFERENCES, command), expected);
    }
}

#[test]
fn a_declaration_hides_a_constant_or_a_predefined_name() {
    let source = "const a = 1; var b = 2, true = 5; func min(x, y) is return 9
        begin const b = 3; var a = 4;
            print(a, b)
        end";
    debug(source, "expect a == 1 and b == 2 and true == 5; b 3; c; expect a == 4 and b == 3");
    assert!(refusal(source, "print min(1, 2)").contains("the program's own `min`"));
}
