//! The programs that the page offers.

use serde_json::{Value, json};

macro_rules! programs {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../programs/", $name)))),*] };
}

/// The examples, in the order of the menu. With no file to serve, the page opens with the first.
pub(super) fn all() -> Value {
    let all = programs![
        "tickets.par",
        "tickets_locked.par",
        "lost_update.par",
        "peterson.par",
        "philosophers.par",
        "buffer.par",
        "readers_writers.par",
        "ticket_lock.par",
        "alternating_bit.par",
        "binomial.par",
        "merge_sort.par",
        "linked_list.rplpp",
        "search_tree.rplpp",
        "reverse_queue.rplpp",
        "fibonacci.rplpp",
        "sort.rplpp",
        "shapes.rplpp"
    ];
    let example = |(name, text): (&str, &str)| {
        // A program that needs the library says so in the command at its top.
        let library = text.contains("--library");
        json!({"name": name, "text": text.replace('\r', ""), "library": library})
    };
    all.into_iter().map(example).collect()
}
