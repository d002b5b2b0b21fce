//! Reruns of programs with constants, early exits, arrays of arrays, references, blocks, choices,
//! the heap, daemons and invariants.
//!
//! In these templates, `{a|b}` is `a` in the first version, and an edit may make it `b`.

use ebbvm::{CompileOptions, Live, Options, Program};
use proptest::prelude::*;

use super::{check, run};
use crate::support::{Tally, json, seeded};

const EXITS: &str = "const limit = {40|41|20};
var {|extra, }total, found, data[50] = {3|4};
func search(k) is
    var {|spare[2], }seen;
    for i = 0 to 49 do
        for j = 0 to {5|6} do
            seen += data[i];
            if j == {4|9} then {break|continue|return seen} fi
        od;
        while seen % {7|5} do seen += 1; if seen > {300|900} then {return i|break} fi od;
        if i > k then begin var t[2] = i; {return t[1]|break|continue} end fi
    od
return -seen
proc mix() is
    var n;
    while n < limit do
        n += 1;
        if n % 9 == 0 then {continue|break} elif n == {30|35} then {break|continue} fi;
        if n % 11 == 0 then {continue|break|skip} fi;
        total += n
    od
end
for r = 1 to limit do
    {skip|print(r)|data[7] = r};
    total += search(r);
    mix();
    if r == {33|17|99} then found = r; {break|continue} fi
od";

const ARRAYS: &str = "const rows = {6|7}, columns = {8|9|7};
var {|first[3], }count, sum, g[rows][columns] = {1|2}, line[{30|31}], list = [4, {5|6}, 7{|, 8}];
func next() is count += {1|2} return count
func size() is for k = 1 to 9 do size += len(line) + len(list) od return
func width() is for k = 1 to 9 do width += len(g[0]) od return
proc local(n) is
    var {|other, }h[n][{3|4}] = next(), flat[{40|45}] = {next()|n};
    for i = 0 to n - 1 do sum += h[i][2] + flat[39] + min(i, {2|3}) od
end
var numbers[{200|210|190}] = {next()|width()};
for i = 0 to 5 do for j = 0 to {6|7} do g[i][j] += i * j; line[i + j] -= 1 od od;
for r = 1 to 20 do sum += size(); sum += width(); local(r) od";

const REFERENCES: &str =
    "var {|extra, |more[5], }{x, y|y, x}, a[{40|41}] = {2|3}, b[40], g[3][{40|42}];
proc add(ref target, n) is for k = 1 to {9|8} do target += n od end
proc sweep(ref items, ref sum) is
    var {|spare, }i;
    while i < len(items) do items[i] += i; add(sum, items[i]); i += 1 od
end
proc outer(n) is
    var {|pad, |pads[2], }own;
    add({x|x|x|own}, n); y += own
end
{skip|a[20] = 9|x = 1|g[1][5] = 1};
for r = 1 to 12 do
    sweep({a|b}, {x|y});
    sweep(g[{1|2}], {b[3]|a[3]|y});
    outer(r)
od;
sweep({b|a}, {y|x})";

const BLOCKS: &str = "var {|extra, }x, y, m, a[20];
func work(n) is for k = 1 to 20 do work += k * n + a[k - 1] od return
proc step(n) is
    if n % {4|5} == 0 then atomic a[n % 20] += {1|choose(1, 9)}; await {true|a[0] < 2} end fi
end
proc count() is for k = 0 to 19 do y += fetch_add(a[k], {1|2}) + cas(x, k, {0|1}) od end
{skip|x = choose(0, 99)|await true};
for r = 1 to 30 do
    y += work(r);
    step(r);
    count();
    if try_lock(m) then exchange(x, r); {unlock m|skip} fi;
    if r == {20|3} then y += choose(0, 1000) fi;
    for k = 1 to 5 do atomic y += work(k); if k == 3 then {break|continue} fi end od
od;
print(choose(0, 1000000))";

/// The branches keep apart, so that every schedule gives the same result.
const BRANCHES: &str = "var {|extra, }a[{4|5}], b[4] = {1|2}, hits, sum;
proc fill(ref cell, n) is for k = 1 to 30 do cell += n; if k == {25|26} then return fi od end
{skip|a[2] = 7};
for r = 1 to 5 do
    par each p = 0 to 3 do fill(a[p], b[p]); fetch_add(hits, {1|2}) rap;
    par {skip|atomic sum += a[0] end} || {skip|hits += choose(0, 99)} rap
od";

const HEAP: &str = "{|record Other(next); }record {Node(value, next)|Node(next, value)};
var {|extra, }top, sum, plain, cells = array({8|9}), c = channel({2|3}), alias;
func work(n) is for k = 1 to 30 do work += k * n {|+ 1} od return
func peek() is for k = 1 to 30 do peek += top.value + len(cells) + pending(c) od return
proc add(ref target) is for k = 1 to 30 do target += k od end
proc show(p) is for k = 1 to 30 do alias = p; if k == 9 then print(alias, p == top) fi od end
proc tally() is for k = 1 to 30 do fetch_add({cells[1]|plain}, 1) od end
{skip|top = Node(0, 0)|free(Node(0, 0))};
for r = 1 to 12 do
    sum += work(r);
    top = Node(0, 0); top.value = {r|2 * r};
    sum += peek();
    add({plain|plain|top.value|cells[2]});
    tally();
    show(top);
    for k = 1 to 40 do plain += k; if k == {20|99} then send(c, k); cells[0] += receive(c) fi od;
    if r == {5|6|99} then free(top) fi
od";

/// Every schedule gives the same result here too. An edit may add the first object.
const SERVERS: &str = "var {|extra, }a[2], m, x{|, box = array(1)};
{|invariant a[0] < 9999;|invariant a[0] < 400;|invariant x < 2;}
proc fill(p) is for k = 1 to 30 do a[p] += {1|k} od end
{skip|x = 1};
for r = 1 to 5 do
    par fill(0) || {fill(1)|fill(1)|daemon fill(1); wait m|daemon skip} rap;
    for k = 1 to 50 do x = {x|k % 2} od
od";

/// The text in which the nth choice of the template takes the alternative `pick(n)`.
fn version(template: &str, pick: impl Fn(usize) -> usize) -> String {
    let mut text = String::new();
    for (position, part) in template.split(['{', '}']).enumerate() {
        let alternatives: Vec<&str> = part.split('|').collect();
        let is_choice = position % 2 == 1;
        text +=
            if is_choice { alternatives[pick(position / 2) % alternatives.len()] } else { part };
    }
    text
}

/// Makes chains of edits, and compares each rerun with a fresh run.
fn follow_edits(template: &str) {
    let reusing = Tally::new("were edited and reused something");
    let choices = template.matches('{').count();
    let edit = prop::collection::vec((0..choices, 0..12usize), 1..3);
    proptest!(seeded(30), |(edits in prop::collection::vec(edit, 6))| {
        let mut picks = vec![0; choices];
        let mut live = Live::new();
        let mut last = version(template, |_| 0);
        run(&mut live, &last, Options::new());
        for edit in edits {
            for (choice, alternative) in edit {
                picks[choice] = alternative;
            }
            let source = version(template, |choice| picks[choice]);
            let rerun = run(&mut live, &source, Options::new());
            if !check(&rerun, &source, Options::new()) {
                let fresh = run(&mut Live::new(), &source, Options::new());
                prop_assert_eq!(json(&rerun.outcome), json(fresh.outcome), "{}", source);
            }
            reusing.count_if(rerun.reused > 0 && source != last);
            last = source;
        }
    });
    reusing.assert_at_least(40);
}

#[test]
fn with_early_exits() {
    follow_edits(EXITS);
}

#[test]
fn with_arrays_of_arrays_and_initialisers() {
    follow_edits(ARRAYS);
}

#[test]
fn with_references() {
    follow_edits(REFERENCES);
}

#[test]
fn with_blocks_and_choices() {
    follow_edits(BLOCKS);
}

#[test]
fn with_branches() {
    follow_edits(BRANCHES);
}

#[test]
fn with_the_heap() {
    follow_edits(HEAP);
}

#[test]
fn with_daemons_and_invariants() {
    follow_edits(SERVERS);
}

#[test]
fn a_renamed_record_prints_by_its_new_name() {
    let source = "record A(x); var p = A(1); for i = 1 to 500 do if i == 99 then print(p) fi od";
    let mut live = Live::new();
    run(&mut live, source, Options::new());
    assert!(run(&mut live, source, Options::new()).reused > 400);
    assert_eq!(run(&mut live, &source.replace('A', "B"), Options::new()).outcome.output(), "<B>\n");
}

#[test]
fn work_beside_the_heap_is_reused() {
    let source = "record Node(value, next); var top, c = channel(0), n; invariant n < 5;
        func work(r) is for k = 1 to 2000 do work += k * r od return
        for r = 1 to 9 do top = Node(work(r), top) od;
        par daemon n = receive(c) || send(c, 1) rap;
        print(work(n))";
    let mut live = Live::new();
    run(&mut live, source, Options::new());
    let edited = source.replace("top) od", "nil) od");
    let rerun = run(&mut live, &edited, Options::new());
    check(&rerun, &edited, Options::new());
    assert!(rerun.reused > 9 * rerun.executed, "{} ran again", rerun.executed);
}

#[test]
fn the_everyday_statements_are_reused() {
    for template in [EXITS, ARRAYS, REFERENCES] {
        let source = version(template, |_| 0);
        let mut live = Live::new();
        run(&mut live, &source, Options::new());
        let rerun = run(&mut live, &format!("{source}; print(1)"), Options::new());
        assert!(rerun.reused > 9 * rerun.executed, "{} ran again\n{source}", rerun.executed);
    }
}

#[test]
fn a_constant_that_is_set_counts_as_an_edit() {
    let source = version(EXITS, |_| 0);
    let mut live = Live::new();
    for limit in [40, 25, 45, 40] {
        let inputs = CompileOptions::new().set("limit", limit);
        let rerun = live.run("test", source.as_bytes(), &inputs, Options::new()).unwrap();
        let fresh = Program::read("test", source.as_bytes(), &inputs).unwrap().run(Options::new());
        assert_eq!(json(rerun.outcome), json(fresh.unwrap()));
        rerun.recording.back(Options::new()).unwrap();
    }
}
