//! Recordings that are damaged, forged or made by another release.

use ebbvm::{Error, Options, Program, Recording};
use ebbvm_machine::Store;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::blocks::{all_forms, programs};
use crate::support::{self, Desk, Tally, compile, files, seeded, stores, text};

const RACY: &str = "var x, a[2], m; func f(n) is if n then f = n + f(n - 1) else f = 1 fi return
    par for i = 1 to 2 do x = x + f(i) od || lock m; a[x != 0] = 7; print(x); unlock m rap;
    if x > 0 then x = 1 else x = 2 fi; while x < 3 do x = x + 1 od";

/// Process 0 has every kind of object, of which some outlast the run.
const ON_THE_HEAP: &str = "record Node(value, next);
    var c = channel(2), meeting = channel(0), top = Node(1, array(2)), ready, m, n;
    invariant n < 9;
    send(c, 5); send(c, top); receive(c); top.next[1] = Node(2, nil); free(top.next[1]);
    par daemon while true do n += receive(meeting) od
    || lock m; while top.value == 1 do cond_wait(ready, m) od; unlock m; receive(c); free(top.next)
    || send(meeting, 3); lock m; top.value = 2; notify(ready); unlock m
    rap;
    send(c, 7); free(meeting)";

pub(crate) fn recorded(program: &Program, options: Options) -> Vec<u8> {
    let desk = Desk::new();
    program.record_to(desk.path("r.ebb"), options).unwrap();
    std::fs::read(desk.path("r.ebb")).unwrap()
}

/// A recording taken apart as docs/recordings.md describes it, to be forged with good checksums.
pub(crate) struct Forgery {
    store: Store,
    pub(crate) manifest: Value,
}

impl Forgery {
    pub(crate) fn of(bytes: &[u8]) -> Forgery {
        let (body, footer) = bytes.split_at(bytes.len() - 12);
        let mut forgery = Forgery { store: Store::in_memory(body.to_vec()), manifest: Value::Null };
        let manifest = forgery.chunk(&json!(u64::from_le_bytes(*footer.first_chunk().unwrap())));
        forgery.manifest = serde_json::from_slice(&manifest).unwrap();
        forgery
    }

    pub(crate) fn chunk(&self, offset: &Value) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.store.get(offset.as_u64().unwrap(), &mut bytes).unwrap();
        bytes
    }

    /// Replaces the chunk that the manifest names at `pointer`.
    pub(crate) fn edit(mut self, pointer: &str, edit: impl FnOnce(&mut Vec<u8>)) -> Forgery {
        let mut bytes = self.chunk(self.manifest.pointer(pointer).unwrap());
        edit(&mut bytes);
        *self.manifest.pointer_mut(pointer).unwrap() = json!(self.store.put(&bytes).unwrap().0);
        self
    }

    pub(crate) fn bytes(self) -> Vec<u8> {
        let offset =
            self.store.put(&serde_json::to_vec(&self.manifest).unwrap()).unwrap().0.to_le_bytes();
        let mut bytes = vec![0; self.store.length() as usize];
        self.store.read_at(0, &mut bytes).unwrap();
        let sum = crc32fast::hash(&[&bytes[..8], &offset].concat());
        [&bytes, &offset[..], &sum.to_le_bytes()].concat()
    }
}

pub(crate) fn open(bytes: Vec<u8>) -> Result<Recording, Error> {
    Recording::read("r.ebb", bytes.as_slice())
}

#[track_caller]
pub(crate) fn is_refused<T: std::fmt::Debug>(result: Result<T, Error>) {
    assert!(matches!(result, Err(Error::Recording(_))), "{result:?}");
}

pub(crate) fn read_varint(input: &mut &[u8]) -> u64 {
    let length = input.iter().position(|byte| *byte < 0x80).unwrap() + 1;
    let bytes = input.split_off(..length).unwrap();
    bytes.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f))
}

pub(crate) fn write_varint(mut number: usize, output: &mut Vec<u8>) {
    while number >= 0x80 {
        output.push(number as u8 | 0x80);
        number >>= 7;
    }
    output.push(number as u8);
}

/// All entries of the root process's stack: those that have spilled to chunks, and then the newest.
fn entries(bytes: &[u8]) -> Vec<u8> {
    let forgery = Forgery::of(bytes);
    let root = forgery.chunk(&forgery.manifest["stacks"]["root"]);
    let mut rest = root.as_slice();
    let mut entries = Vec::new();
    for _ in 0..read_varint(&mut rest) {
        entries.extend(forgery.chunk(&json!(read_varint(&mut rest))));
    }
    let length = read_varint(&mut rest);
    assert_eq!(length, rest.len() as u64);
    entries.extend(rest);
    entries
}

/// The recording with these entries for the root process's stack, none of them spilled.
fn with_entries(bytes: &[u8], entries: &[u8]) -> Vec<u8> {
    let mut stack = Vec::new();
    write_varint(0, &mut stack);
    write_varint(entries.len(), &mut stack);
    stack.extend(entries);
    Forgery::of(bytes).edit("/stacks/root", |root| *root = stack).bytes()
}

fn has_spilled(bytes: &[u8]) -> bool {
    let forgery = Forgery::of(bytes);
    forgery.chunk(&forgery.manifest["stacks"]["root"])[0] != 0
}

/// Alters, drops and doubles the byte at `at`. No such history may get back to the start.
pub(crate) fn check_tampering(bytes: &[u8], at: prop::sample::Index, mask: u8) {
    let good = entries(bytes);
    // The untouched entries must pass, or a refusal would prove nothing.
    open(with_entries(bytes, &good)).unwrap().back(Options::new()).unwrap();
    tamper(bytes, &good, at.index(good.len()), mask);
}

fn tamper(bytes: &[u8], good: &[u8], at: usize, mask: u8) {
    for stand_in in [&[good[at] ^ mask][..], &[], &[good[at]; 2]] {
        let forged = with_entries(bytes, &[&good[..at], stand_in, &good[at + 1..]].concat());
        let forged = open(forged).unwrap();
        is_refused(forged.back(Options::new()));
        // Opening a short run in the debugger crosses it. A run that failed in its first
        // declarations has no steps to cross.
        if let Ok(mut debugger) = forged.debug(Options::new()) {
            assert!(debugger.position().contains("step 0,"));
        }
    }
}

#[test]
fn any_altered_or_missing_entry_is_noticed_despite_good_checksums() {
    for (source, steps) in [(RACY, 3), (RACY, 1000), (ON_THE_HEAP, 4), (ON_THE_HEAP, 1000)] {
        let bytes = recorded(&compile(source), Options::new().seed(2).max_steps(steps));
        let good = entries(&bytes);
        open(with_entries(&bytes, &good)).unwrap().back(Options::new()).unwrap();
        for at in 0..good.len() {
            for mask in [1, 2, 6, 0x40, 0x80] {
                tamper(&bytes, &good, at, mask);
            }
        }
    }
}

#[test]
fn an_altered_value_is_reported_with_its_variable() {
    let bytes = recorded(&compile("var y;\nbegin var x; x = 5; x = 7 end"), Options::new());
    let mut altered = entries(&bytes);
    altered[0] -= 1;
    let desk = Desk::with("r.ebb", with_entries(&bytes, &altered));
    let ran = desk.ebb("back r.ebb");
    let message =
        "error: r.ebb is damaged: `x` is off by 1 from its initial value (process 0, line 2)\n";
    assert_eq!((ran.code, ran.out.as_str(), ran.err.as_str()), (2, "", message));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn tampering_with_generated_programs_is_noticed(tree in all_forms(), seed: u64, at: prop::sample::Index, mask in 1..=255u8) {
        check_tampering(&recorded(&compile(&tree.to_string()), Options::new().seed(seed).max_steps(40)), at, mask);
    }
}

#[test]
fn tampering_with_a_stack_that_has_spilled_is_noticed() {
    let spilled = Tally::new("had a stack that had spilled to a chunk");
    proptest!(seeded(60), |(tree in programs(true), at in any::<prop::sample::Index>(), mask in 1..=255u8)| {
        let source = format!("var long; while long < 600 do long = long + 1 od; begin {tree} end");
        let bytes = recorded(&compile(&source), Options::new().seed(0).max_steps(640));
        spilled.count_if(has_spilled(&bytes));
        check_tampering(&bytes, at, mask);
    });
    spilled.assert_at_least(50);
}

/// With one zero entry dropped, this history leads back along another path, with the same sum.
#[test]
fn a_dropped_entry_that_opens_another_path_is_noticed() {
    let program = compile(&text("tests/cases/forgeries/another_path.par"));
    let bytes = recorded(&program, Options::new().seed(3918345755644670130).max_steps(40));
    let good = entries(&bytes);
    for at in 0..good.len() {
        tamper(&bytes, &good, at, 1);
    }
}

#[test]
fn forged_turns_never_hang_or_give_another_run() {
    check_forged_turns(RACY);
}

#[test]
fn forged_turns_on_the_heap_never_hang_or_give_another_run() {
    check_forged_turns(ON_THE_HEAP);
}

fn check_forged_turns(source: &str) {
    let bytes = recorded(&compile(source), Options::new().seed(2));
    let expected = support::json(open(bytes.clone()).unwrap().replay(Options::new()).unwrap());
    let forgery = Forgery::of(&bytes);
    let opened = Tally::new("had forged turns and could be opened");
    for at in 0..forgery.chunk(&forgery.manifest["turns"]).len() {
        for mask in [1, 2, 0x20, 0x40, 0x80] {
            let forged = Forgery::of(&bytes).edit("/turns", |turns| turns[at] ^= mask).bytes();
            let Ok(recording) = open(forged) else { continue };
            opened.count();
            // Each of these may be refused, but must come to an end.
            if let Ok(mut debugger) = recording.debug(Options::new()) {
                for command in ["goto end", "goto start", "continue"] {
                    debugger.execute(command).ok();
                }
            }
            match (recording.back(Options::new()), recording.replay(Options::new())) {
                (Ok(_), Ok(outcome)) => assert_eq!(support::json(outcome), expected),
                (back, replay) => is_refused(back.and(replay)),
            }
        }
    }
    opened.assert_at_least(80);
}

#[test]
fn any_changed_byte_and_any_truncation_is_noticed() {
    let bytes = recorded(&compile(&RACY.replace("x < 3", "x < 2000")), Options::new().seed(2));
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        for damaged in [changed, bytes[..at].to_vec()] {
            is_refused(open(damaged.clone()).and_then(|recording| recording.back(Options::new())));
            is_refused(open(damaged).and_then(|recording| recording.replay(Options::new())));
        }
    }
}

#[test]
fn a_newer_format_says_so() {
    let mut bytes = recorded(&compile("skip"), Options::new());
    bytes[8] = 3;
    assert!(open(bytes).unwrap_err().to_string().contains("newer recording format 3"));
}

#[test]
fn stacks_for_other_bytecode_are_rebuilt_from_the_turns() {
    for (source, steps) in [(RACY, 0), (RACY, 3), (RACY, 1000), (ON_THE_HEAP, 1000)] {
        let bytes = recorded(&compile(source), Options::new().max_steps(steps));
        let mut forgery =
            Forgery::of(&bytes).edit("/stacks/root", |root| *root = b"of no use".to_vec());
        forgery.manifest["stacks"]["fingerprint"] = json!("another");
        assert_eq!(stores(&open(forgery.bytes()).unwrap()), stores(&open(bytes).unwrap()));
    }
}

/// These files are never made anew: every release must read them as they are.
#[test]
fn recordings_of_earlier_releases_still_open() {
    let folders = ["tests/recordings/format-1", "tests/recordings/format-2"];
    for path in folders.into_iter().flat_map(|folder| files(folder, "ebb")) {
        let recording = Recording::open(&path).unwrap();
        let expected: Value = serde_json::from_str(&text(path.with_extension("json"))).unwrap();
        let outcome = support::json(recording.replay(Options::new()).unwrap());
        for (key, value) in expected["outcome"].as_object().unwrap() {
            assert_eq!(&outcome[key], value, "{path:?}");
        }
        assert_eq!(
            support::json(recording.back(Options::new()).unwrap()),
            expected["initial"],
            "{path:?}"
        );
        assert_eq!(stores(&recording).len(), expected["stores"], "{path:?}");
    }
}
