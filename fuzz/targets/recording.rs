//! Fuzzes every command that reads a recording. An input is either a file, or a list of changes to
//! the inside of a good recording. Checksums would turn nearly every input away, so they are mended
//! first. docs/recordings.md describes the layout.
#![no_main]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{LazyLock, mpsc};
use std::time::Duration;

use ebbvm::{Options, Program, Recording};
use ebbvm_machine::Store;
use serde_json::{Value, json};

const PROGRAMS: [&str; 10] = [
    include_str!("../../programs/races/tickets.par"),
    include_str!("../../programs/semaphores/buffer.par"),
    include_str!("../../programs/reversible/linked_list.rplpp"),
    "var m, a[3]; func f(n) is f = 6 / n return par each i = 0 to 2 do a[i] = f(i); print(i) rap",
    "var m; par lock m; lock m || begin var a[2]; wait a[1] end rap",
    "var g[2][2], n; proc add(ref x) is atomic x += choose(1, 3); print(x) end end
     par add(g[1][0]); fetch_add(n, 1) || await n; add(g[1][0]); await n > 1 rap",
    include_str!("../../tests/cases/models/treiber.par"),
    include_str!("../../tests/cases/models/server.par"),
    include_str!("../../tests/cases/models/monitor_buffer.par"),
    "record Node(next); var top = Node(array(2)), n; invariant top != nil;
     par atomic free(exchange(top, Node(top.next))); await n end || n = 1; free(top.next) rap",
];

static GOOD_RECORDINGS: LazyLock<[Vec<u8>; PROGRAMS.len()]> = LazyLock::new(|| {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    PROGRAMS.map(|source| {
        Program::compile("good", source).unwrap().record_to(&path, Options::new().seed(0)).unwrap();
        std::fs::read(&path).unwrap()
    })
});

/// The magic number and the format, at the start of the file.
const FILE_HEADER: usize = 12;
/// Two lengths and a checksum, in front of each chunk.
const CHUNK_HEADER: usize = 12;
/// The offset of the manifest and a checksum, at the end of the file.
const FOOTER: usize = 12;

fn mend_checksums(mut file: Vec<u8>) -> Vec<u8> {
    let footer = file.len().saturating_sub(FOOTER);
    let mut at = FILE_HEADER;
    while at + CHUNK_HEADER <= footer {
        let length = u32::from_le_bytes(*file[at..].first_chunk().unwrap());
        let start = at + CHUNK_HEADER;
        let end = start + length as usize;
        if end > footer {
            break;
        }
        let sum = crc32fast::hash(&[&file[at..at + 8], &file[start..end]].concat());
        file[at + 8..start].copy_from_slice(&sum.to_le_bytes());
        at = end;
    }
    if footer >= FILE_HEADER {
        let sum = crc32fast::hash(&[&file[..8], &file[footer..footer + 8]].concat());
        file[footer + 8..].copy_from_slice(&sum.to_le_bytes());
    }
    file
}

/// The chunks of a recording that a change can be made to.
#[derive(Clone, Copy)]
enum Part {
    Turns,
    Stacks,
    Manifest,
}

/// Applies the changes that are meant for `part`. Each change has four bytes: one that selects the
/// part and the kind of change, two for a position, and a value.
fn changed(part: Part, mut bytes: Vec<u8>, changes: &[u8]) -> Vec<u8> {
    for &[selector, low, high, value] in changes.as_chunks().0 {
        if selector % 3 != part as u8 {
            continue;
        }
        let at = usize::from(u16::from_le_bytes([low, high])) % (bytes.len() + 1);
        let mut replace = |count: usize, new: &[u8]| {
            bytes.splice(at..bytes.len().min(at + count), new.iter().copied());
        };
        match selector / 3 % 4 {
            0 => replace(1, &[value]),
            1 => replace(0, &[value]),
            2 => replace(usize::from(value % 4), &[]),
            // A run of these bytes makes a very large varint.
            _ => replace(1, &[0xff; 9][..usize::from(value % 10)]),
        }
    }
    bytes
}

/// Appends changed copies of the chunks to a good recording, and a footer that leads to them.
fn forge(good: &[u8], changes: &[u8]) -> Vec<u8> {
    let (body, footer) = good.split_at(good.len() - FOOTER);
    let store = Store::in_memory(body.to_vec());
    let read = |offset: u64| {
        let mut bytes = Vec::new();
        store.get(offset, &mut bytes).unwrap();
        bytes
    };
    let append = |part, bytes| store.put(&changed(part, bytes, changes)).unwrap().0;
    let offset = u64::from_le_bytes(*footer.first_chunk().unwrap());
    let mut manifest: Value = serde_json::from_slice(&read(offset)).unwrap();
    for (pointer, part) in [("/turns", Part::Turns), ("/stacks/root", Part::Stacks)] {
        let offset = manifest.pointer_mut(pointer).unwrap();
        *offset = json!(append(part, read(offset.as_u64().unwrap())));
    }
    let offset = append(Part::Manifest, manifest.to_string().into_bytes());
    let mut file = vec![0; store.length() as usize];
    store.read_at(0, &mut file).unwrap();
    [&file[..], &offset.to_le_bytes(), &[0; 4]].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let file = match input {
        [] => return,
        _ if Recording::is_recording(input) => input.to_vec(),
        [which, changes @ ..] => {
            forge(&GOOD_RECORDINGS[usize::from(*which) % PROGRAMS.len()], changes)
        }
    };
    let Ok(recording) = Recording::read("fuzz.ebb", &mend_checksums(file)[..]) else { return };
    // A forged file may describe a good run that is very long. That must yield to an interrupt.
    let interrupt = &AtomicBool::new(false);
    // Dropping `working` wakes the timer thread early.
    let (working, done) = mpsc::channel::<()>();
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
