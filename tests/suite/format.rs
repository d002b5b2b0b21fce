//! What format 2 adds to a recording: features, a library, and entries for blocks, choices and objects.

use ebbvm::{CompileOptions, Error, Options, Program, Recording, Status};
use serde_json::{Value, json};

use crate::recordings::{Forgery, is_refused, open, read_varint, recorded, write_varint};
use crate::support::{Desk, Tally, compile, files, json, root, stores, text};

/// The log of a process, as docs/recordings.md describes it. All its entries are in its last bytes.
#[derive(Clone, Debug, PartialEq)]
struct Log {
    exit: u64,
    ticks: u64,
    entries: Vec<Entry>,
}

#[derive(Clone, Debug, PartialEq)]
enum Entry {
    Read(i64),
    /// A version, and the reads of it.
    Write(i64, u64),
    Branch(Log),
    Block,
    Choice(i64),
    /// The number of a new object, from 0.
    Made(i64),
    Unknown,
}

use Entry::{Block, Branch, Choice, Made, Read, Unknown, Write};

fn zigzag(number: i64) -> usize {
    (number << 1 ^ number >> 63) as usize
}

fn unzigzag(code: u64) -> i64 {
    (code >> 1) as i64 ^ -((code & 1) as i64)
}

impl Log {
    fn of(recording: &[u8]) -> Log {
        let forgery = Forgery::of(recording);
        Log::read(&mut forgery.chunk(&forgery.manifest["turns"]).as_slice())
    }

    fn read(input: &mut &[u8]) -> Log {
        let [exit, ticks, chunks, length] = [(); 4].map(|()| read_varint(input));
        assert_eq!(chunks, 0);
        let bytes = &mut input.split_off(..length as usize).unwrap();
        let mut lanes = [0; 8];
        let mut made = 0;
        let mut entries = Vec::new();
        while !bytes.is_empty() {
            let header = read_varint(bytes);
            let version = &mut lanes[header as usize >> 2 & 7];
            *version += unzigzag(header >> 5);
            match (header & 3, header >> 2) {
                (0, _) => entries.push(Read(*version)),
                (1, _) => entries.push(Write(*version, read_varint(bytes))),
                (2, _) => entries.extend(vec![Read(*version); read_varint(bytes) as usize]),
                (_, 0) => entries.push(Branch(Log::read(bytes))),
                (_, 1) => entries.push(Block),
                (_, 2) => entries.push(Choice(unzigzag(read_varint(bytes)))),
                (_, 3) => {
                    made += unzigzag(read_varint(bytes));
                    entries.push(Made(made));
                }
                _ => panic!("the header {header} is not in the format"),
            }
        }
        Log { exit, ticks, entries }
    }

    fn write(&self, output: &mut Vec<u8>) {
        let mut bytes = Vec::new();
        let mut lane = 0;
        let mut made = 0;
        let mut header = |version: i64, kind: usize| {
            zigzag(version - std::mem::replace(&mut lane, version)) << 5 | kind
        };
        for entry in &self.entries {
            let numbers = match *entry {
                Read(version) => vec![header(version, 0)],
                Write(version, reads) => vec![header(version, 1), reads as usize],
                Branch(_) => vec![3],
                Block => vec![7],
                Choice(value) => vec![11, zigzag(value)],
                Made(number) => {
                    vec![15, zigzag(number.wrapping_sub(std::mem::replace(&mut made, number)))]
                }
                Unknown => vec![19],
            };
            for number in numbers {
                write_varint(number, &mut bytes);
            }
            if let Branch(log) = entry {
                log.write(&mut bytes);
            }
        }
        for number in [self.exit as usize, self.ticks as usize, 0, bytes.len()] {
            write_varint(number, output);
        }
        output.extend(bytes);
    }

    fn branch(&mut self, index: usize) -> &mut Vec<Entry> {
        let Branch(log) = &mut self.entries[index] else { panic!("entry {index} is no branch") };
        &mut log.entries
    }

    /// The recording with this log in place of its own.
    fn put_into(&self, recording: &[u8]) -> Forgery {
        Forgery::of(recording).edit("/turns", |turns| {
            turns.clear();
            self.write(turns);
        })
    }
}

/// A recording whose stacks have to be rebuilt, so that nothing but its turns decides.
fn without_stacks(mut forgery: Forgery) -> Recording {
    if let Some(stacks) = forgery.manifest.get_mut("stacks") {
        stacks["fingerprint"] = json!("another");
    }
    open(forgery.bytes()).unwrap()
}

/// Checks that a replay, a backward run and a rebuilding of the stacks all refuse a log. Gives the
/// replay's message.
#[track_caller]
fn refusal(log: &Log, recording: &[u8]) -> String {
    let forged = open(log.put_into(recording).bytes()).unwrap();
    is_refused(forged.back(Options::new().max_threads(1)));
    is_refused(without_stacks(log.put_into(recording)).back(Options::new()));
    match forged.replay(Options::new()) {
        Err(Error::Recording(message)) => message,
        other => panic!("{other:?}\n{log:?}"),
    }
}

fn seeded_recording(source: &str) -> Vec<u8> {
    recorded(&compile(source), Options::new().seed(0))
}

fn with_manifest(recording: &[u8], edit: impl FnOnce(&mut Value)) -> Result<Recording, Error> {
    let mut forgery = Forgery::of(recording);
    edit(&mut forgery.manifest);
    open(forgery.bytes())
}

#[test]
fn a_recording_names_the_features_that_it_needs() {
    for (source, features) in [
        ("const n = 2; var g[n][n]; while 1 do break od", json!([])),
        ("await 1", json!(["atomic-blocks"])),
        ("var x; fetch_add(x, choose(1, 2))", json!(["atomic-operations", "choices"])),
        ("var x; proc p(ref y) is y = 1 end p(x)", json!(["references"])),
        ("record Unused(x); skip", json!(["heap"])),
        ("var c; if c then receive(c) fi", json!(["heap"])),
        ("var a = array(1); par daemon skip || skip rap", json!(["heap", "daemons"])),
        ("invariant true; skip", json!(["invariants"])),
    ] {
        let bytes = seeded_recording(source);
        assert_eq!(bytes[8..12], [2, 0, 0, 0]);
        assert_eq!(Forgery::of(&bytes).manifest["features"], features);
    }
}

#[test]
fn what_a_later_release_adds_is_refused_by_name() {
    let bytes = seeded_recording("skip");
    let message = |edit: fn(&mut Value)| with_manifest(&bytes, edit).unwrap_err().to_string();
    assert_eq!(
        message(|manifest| {
            manifest["features"] = json!(["choices", "teleports"]);
            manifest["status"] = json!("teleported");
            manifest["source"] = json!("teleport!");
        }),
        "r.ebb needs the feature `teleports`, which this ebb does not know: upgrade ebb"
    );
    assert_eq!(
        message(|manifest| manifest["inputs"]["width"] = json!(32)),
        "r.ebb needs the input `width`, which this ebb does not know: upgrade ebb"
    );
    with_manifest(&bytes, |manifest| manifest["remark"] = json!("changes nothing")).unwrap();

    let mut log = Log::of(&seeded_recording("await 1"));
    log.entries = vec![Unknown];
    let message = refusal(&log, &seeded_recording("await 1"));
    assert!(message.contains("a kind of entry that this ebb does not know"), "{message}");
}

#[test]
fn a_changed_format_number_is_noticed() {
    let mut new = seeded_recording("skip");
    new[8] = 1;
    is_refused(open(new));
    let mut old = std::fs::read(root().join("tests/recordings/format-1/sort.ebb")).unwrap();
    old[8] = 2;
    is_refused(open(old));
}

/// The manifest that a recording has once it is saved anew.
fn saved_manifest(recording: &Recording) -> Value {
    let desk = Desk::new();
    recording.save(desk.path("r.ebb"), Options::new()).unwrap();
    Forgery::of(&std::fs::read(desk.path("r.ebb")).unwrap()).manifest
}

/// If this fails because the library has changed, give `FORMAT_1_LIBRARY` a copy of the old text.
#[test]
fn format_1_keeps_its_library() {
    let path = root().join("tests/recordings/format-1/roopl_library.ebb");
    let manifest = saved_manifest(&Recording::open(path).unwrap());
    let library = manifest["library"].as_str().unwrap().replace('\r', "");
    assert_eq!((library.len(), crc32fast::hash(library.as_bytes())), (9459, 0xb884fbc1));
}

const WITH_LIBRARY: &str = "class Main Counter c int n
    method main() new Counter c call c::count(n)";

/// A recording as a release would have made it whose library is `library`.
fn with_library(library: &str) -> Result<Recording, Error> {
    let own = format!("{WITH_LIBRARY}\nclass Counter method count(int n) n += 7");
    let program = Program::read("p", own.as_bytes(), &CompileOptions::new().library(true)).unwrap();
    with_manifest(&recorded(&program, Options::new()), |manifest| {
        assert_eq!(manifest["library"], ebbvm_roopl::LIBRARY);
        manifest["source"] = json!(WITH_LIBRARY);
        manifest["library"] = json!(library);
    })
}

#[test]
fn a_recording_runs_with_its_own_library() {
    let library = "class Counter method count(int n) n += 9";
    let recording = with_library(library).unwrap();
    assert_eq!(json(recording.replay(Options::new()).unwrap())["vars"]["n"], 9);
    assert_eq!(json(recording.back(Options::new()).unwrap())["n"], 0);
    assert_eq!(saved_manifest(&recording)["library"], library);
    assert!(recording.program().inverse_source().is_some());
}

#[test]
fn a_bad_library_is_an_error() {
    let nested = |depth| {
        let value = format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
        format!("class Counter method count(int n) n += {value}")
    };
    with_library(&nested(450)).unwrap().replay(Options::new()).unwrap();
    let padding = "// é\n".repeat(100);
    // These mistakes show only once the program runs.
    for library in ["class Other method m() skip", "class Counter method count(int n) missing += 1"]
    {
        is_refused(with_library(&format!("{padding}{library}")).unwrap().replay(Options::new()));
    }
    for library in
        ["class", "class Counter inherits Counter method count(int n) skip", &nested(100_000)]
    {
        let message = with_library(&format!("{padding}{library}")).unwrap_err().to_string();
        assert!(message.contains("does not compile with its library"), "{message}");
    }
    is_refused(with_manifest(&seeded_recording("skip"), |manifest| {
        manifest["library"] = json!("")
    }));
}

#[test]
fn a_pick_must_be_in_range() {
    for source in ["var x; x = choose(1, 3)", "var x; atomic x = choose(1, 3) end"] {
        let bytes = seeded_recording(source);
        let mut log = Log::of(&bytes);
        for pick in [0, 4, i64::MIN, i64::MAX] {
            *log.entries.last_mut().unwrap() = Choice(pick);
            assert!(refusal(&log, &bytes).contains("does not fit its entry"));
        }
    }
}

#[test]
fn a_pick_must_get_through_its_block() {
    let bytes = seeded_recording("var x; atomic x = choose(1, 3); await x == 2 end");
    let mut log = Log::of(&bytes);
    assert_eq!(log.entries, [Block, Choice(2)]);
    log.entries[1] = Choice(3);
    assert!(refusal(&log, &bytes).contains("does not get through"));
}

#[test]
fn a_missing_or_extra_entry_is_noticed() {
    let refused = Tally::new("had an entry too few or too many");
    for ending in ["skip", "atomic x = 1; assert x == 0 end", "await x < 0"] {
        let bytes = seeded_recording(&format!(
            "var x, y; par atomic x += choose(1, 2); print(x) end; y = choose(0, 5)
             || await x > 0; atomic y += x end; {ending} rap"
        ));
        let good = Log::of(&bytes);
        let untouched = open(good.put_into(&bytes).bytes()).unwrap();
        untouched.replay(Options::new()).unwrap();
        untouched.back(Options::new()).unwrap();
        for branch in 0..2 {
            let length = good.clone().branch(branch).len();
            for at in 0..=length {
                for extra in [Block, Choice(1)] {
                    let mut log = good.clone();
                    log.branch(branch).insert(at, extra);
                    refusal(&log, &bytes);
                    refused.count();
                }
                let mut log = good.clone();
                if at < length && matches!(log.branch(branch).remove(at), Block | Choice(_)) {
                    refusal(&log, &bytes);
                    refused.count();
                }
            }
        }
    }
    refused.assert_at_least(100);
}

/// Each order would be a run of the program if it had no atomic block.
#[test]
fn a_turn_of_another_process_cannot_fall_inside_a_block() {
    let orders = [
        ("x += 1", "x = 5", vec![Read(0), Write(1, 0)], vec![Write(0, 1)]),
        ("x = 1; x = 0", "y = x", vec![Write(0, 0), Write(1, 1)], vec![Read(1), Write(0, 0)]),
        (
            "seen = x + y",
            "x = 1; y = 1",
            vec![Read(0), Read(1), Write(0, 0)],
            vec![Write(0, 1), Write(0, 0)],
        ),
        (
            "x = 1; seen = y",
            "y = x",
            vec![Write(0, 0), Read(1), Write(0, 0)],
            vec![Read(1), Write(0, 0)],
        ),
        ("print(1); print(2)", "print(3)", vec![Write(0, 0), Write(2, 0)], vec![Write(1, 0)]),
    ];
    for (inside, other, own_turns, other_turns) in orders {
        let source = format!("var x, y, seen; par atomic {inside} end || {other} rap");
        let plain = seeded_recording(&source.replace("atomic", "begin"));
        let mut log = Log::of(&plain);
        *log.branch(0) = own_turns;
        *log.branch(1) = other_turns;
        let replayed = without_stacks(log.put_into(&plain)).replay(Options::new()).unwrap();
        assert_eq!(replayed.status(), Status::Finished);
        log.branch(0).insert(0, Block);
        refusal(&log, &seeded_recording(&source));
    }
}

#[test]
fn accesses_to_the_heap_take_the_turns_that_the_format_gives_them() {
    let bytes = seeded_recording(
        "record Pair(a, b); var p = Pair(1, 2), c = channel(1);
        par p.a = p.b; send(c, len(array(1))); receive(c); pending(c); free(p); Pair(0, 0)
        || daemon par receive(channel(0)) || skip rap
        rap",
    );
    let mut log = Log::of(&bytes);
    assert_eq!(log.entries[..2], [Made(0), Made(0)]);
    let of_record = [Read(0), Write(0, 0)];
    let of_array = [Made(0), Read(0)];
    let of_channel = [Write(0, 0), Write(1, 0), Read(2)];
    let of_free = [Write(1, 0), Write(0, 1)];
    assert_eq!(
        *log.branch(2),
        [&of_record[..], &of_array, &of_channel, &of_free, &[Made(1)]].concat()
    );
    let Branch(daemon) = &log.entries[3] else { panic!("{log:?}") };
    let [Branch(blocked), Branch(ended)] = &daemon.entries[..] else { panic!("{log:?}") };
    assert_eq!([daemon.exit, blocked.exit, ended.exit], [3, 4, 0]);
}

#[test]
fn a_forged_number_of_an_object_is_refused() {
    let bytes = seeded_recording("record Node(next); var a = Node(nil), b = Node(a); free(a)");
    let mut log = Log::of(&bytes);
    assert_eq!(log.entries, [Made(0), Made(1)]);
    for forged in [vec![Made(0), Made(0)], vec![Made(0)], vec![Made(0), Made(1), Made(2)]] {
        log.entries = forged;
        refusal(&log, &bytes);
    }
    // Numbers may have gaps, and a wide one must take no memory.
    for number in [1 << 20, (1 << 44) - 1, -1, i64::MAX] {
        log.entries = vec![Made(0), Made(number)];
        is_refused(open(log.put_into(&bytes).bytes()).unwrap().back(Options::new()));
        let small = || Options::new().max_memory(1 << 20);
        let rebuilt = without_stacks(log.put_into(&bytes));
        match rebuilt.replay(small()) {
            Ok(outcome) => {
                assert_eq!(json(outcome)["vars"], json!({"a": "<freed>", "b": "<Node>"}))
            }
            refused => is_refused(refused),
        }
    }
}

#[test]
fn a_forged_exit_of_a_daemon_is_refused() {
    let bytes = seeded_recording("var c = channel(0); par daemon receive(c) || pending(c) rap");
    let good = Log::of(&bytes);
    for (branch, exit) in [(1, 0), (1, 1), (1, 2), (2, 3), (2, 4)] {
        let mut log = good.clone();
        let Branch(forged) = &mut log.entries[branch] else { panic!("{good:?}") };
        forged.exit = exit;
        is_refused(open(log.put_into(&bytes).bytes()).unwrap().replay(Options::new()));
    }
}

#[test]
fn the_stacks_of_every_sample_can_be_rebuilt() {
    for path in files("tests/recordings/format-2", "ebb") {
        let rebuilt = without_stacks(Forgery::of(&std::fs::read(&path).unwrap()));
        let expected: Value = serde_json::from_str(&text(path.with_extension("json"))).unwrap();
        assert_eq!(json(rebuilt.back(Options::new()).unwrap()), expected["initial"], "{path:?}");
        assert_eq!(stores(&rebuilt).len(), expected["stores"], "{path:?}");
    }
}
