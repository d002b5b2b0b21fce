//! Checksums would turn nearly every input away, so they are mended first. An input is either a
//! file, or a list of changes to the inside of a good recording.
#![no_main]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{LazyLock, mpsc};
use std::time::Duration;

use ebbvm::{Options, Program, Recording};
use ebbvm_machine::Store;
use serde_json::{Value, json};

const PROGRAMS: [&str; 5] = [
    include_str!("../../programs/tickets.par"),
    include_str!("../../programs/buffer.par"),
    include_str!("../../programs/linked_list.rplpp"),
    "var m, a[3]; func f(n) is f = 6 / n return par each i = 0 to 2 do a[i] = f(i); print(i) rap",
    "var m; par lock m; lock m || begin var a[2]; wait a[1] end rap",
];

static GOOD: LazyLock<[Vec<u8>; 5]> = LazyLock::new(|| {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    PROGRAMS.map(|source| {
        Program::compile("good", source).unwrap().record_to(&path, Options::new().seed(0)).unwrap();
        std::fs::read(&path).unwrap()
    })
});

fn seal(mut file: Vec<u8>) -> Vec<u8> {
    let (mut at, footer) = (12, file.len().saturating_sub(12));
    while let Some(length) =
        file.get(at..at + 4).map(|it| u32::from_le_bytes(it.try_into().unwrap()))
        && let end = at + 12 + length as usize
        && end <= footer
    {
        let sum = crc32fast::hash(&[&file[at..at + 8], &file[at + 12..end]].concat());
        file[at + 8..at + 12].copy_from_slice(&sum.to_le_bytes());
        at = end;
    }
    if footer >= 12 {
        let sum = crc32fast::hash(&[&file[..8], &file[footer..footer + 8]].concat());
        file[footer + 8..].copy_from_slice(&sum.to_le_bytes());
    }
    file
}

/// Each change has four bytes: its part and its kind, a position, and a value.
fn forge(good: &[u8], changes: &[u8]) -> Vec<u8> {
    let (body, footer) = good.split_at(good.len() - 12);
    let store = Store::in_memory(body.to_vec());
    let changed = |part: u8, mut bytes: Vec<u8>| {
        for [what, low, high, value] in changes.as_chunks().0.iter().filter(|it| it[0] % 3 == part)
        {
            let at = usize::from(u16::from_le_bytes([*low, *high])) % (bytes.len() + 1);
            let (removed, added): (usize, &[u8]) = match what / 3 % 4 {
                0 => (1, &[*value]),
                1 => (0, &[*value]),
                2 => (usize::from(*value % 4), &[]),
                _ => (1, &[0xff; 9][..usize::from(*value % 10)]),
            };
            bytes.splice(at..bytes.len().min(at + removed), added.iter().copied());
        }
        store.put(&bytes).unwrap().0
    };
    let chunk = |offset: u64| {
        let mut bytes = Vec::new();
        store.get(offset, &mut bytes).map(|_| bytes).unwrap()
    };
    let offset = u64::from_le_bytes(*footer.first_chunk().unwrap());
    let mut manifest: Value = serde_json::from_slice(&chunk(offset)).unwrap();
    for (pointer, part) in [("/turns", 0), ("/stacks/root", 1)] {
        let offset = manifest.pointer_mut(pointer).unwrap();
        *offset = json!(changed(part, chunk(offset.as_u64().unwrap())));
    }
    let offset = changed(2, manifest.to_string().into_bytes());
    let mut file = vec![0; store.length() as usize];
    store.read_at(0, &mut file).unwrap();
    [&file[..], &offset.to_le_bytes(), &[0; 4]].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let file = match input {
        [] => return,
        _ if Recording::is_recording(input) => input.to_vec(),
        [which, changes @ ..] => forge(&GOOD[usize::from(*which) % GOOD.len()], changes),
    };
    let Ok(recording) = Recording::read("fuzz.ebb", &seal(file)[..]) else { return };
    // A forged file may describe a good run that is very long. That must yield to an interrupt.
    let (interrupt, (working, done)) = (&AtomicBool::new(false), mpsc::channel::<()>());
    let options = || Options::new().max_threads(1).max_memory(16 << 20).interrupt(interrupt);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let _ = done.recv_timeout(Duration::from_millis(300));
            interrupt.store(true, Relaxed);
        });
        let _ = recording.replay(options()).map(|outcome| outcome.render(false));
        let _ = recording.back(options());
        let _ = recording.races(options());
        if let Ok(mut debugger) = recording.debug(options()) {
            for command in ["locals", "processes", "stacks", "goto start", "continue"] {
                let _ = debugger.execute(command);
            }
        }
        drop(working);
    });
});
