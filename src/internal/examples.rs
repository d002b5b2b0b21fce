//! The programs in `programs/`, which are built in for `ebb examples` and for the page.

use ebbvm_compiler::syntax;

use crate::error::Error;

/// A program of the course.
pub struct Example {
    /// The folder that it is in.
    pub topic: &'static str,
    /// The name of its file. No two have the same, even without the extension.
    pub file: &'static str,
    source: &'static str,
}

macro_rules! examples {
    ($($topic:literal: [$($file:literal,)*])*) => {
        &[$($(Example {
            topic: $topic,
            file: $file,
            source: include_str!(concat!("../../programs/", $topic, "/", $file)),
        },)*)*]
    };
}

/// All examples, in the order in which to read them. The page opens with the first.
pub static EXAMPLES: &[Example] = examples! {
    "races": [
        "tickets.par",
        "tickets_locked.par",
        "lost_update.par",
        "check_then_act.par",
        "torn_read.par",
        "double_checked.par",
        "transfer.par",
    ]
    "mutual_exclusion": [
        "look_then_flag.par",
        "flag_then_look.par",
        "after_you.par",
        "strict_turns.par",
        "dekker.par",
        "peterson.par",
        "filter.par",
        "bakery.par",
        "fast_lock.par",
        "test_and_set.par",
        "ticket_lock.par",
        "clh_lock.par",
        "mcs_lock.par",
    ]
    "semaphores": [
        "meeting.par",
        "buffer.par",
        "philosophers.par",
        "footman.par",
        "light_switch.par",
        "barrier.par",
        "barber.par",
        "smokers.par",
    ]
    "monitors": [
        "lost_wakeup.par",
        "stolen_wakeup.par",
        "wrong_wakeup.par",
        "nested_monitors.par",
        "readers_writers.par",
        "bridge.par",
        "hand_over_hand.par",
        "locked_queue.par",
    ]
    "lock_free": [
        "cas_counter.par",
        "ring.par",
        "seqlock.par",
        "treiber_stack.par",
        "michael_scott_queue.par",
        "use_after_free.par",
        "hazard_pointers.par",
    ]
    "message_passing": [
        "rendezvous.par",
        "crossed_sends.par",
        "pipeline.par",
        "select.par",
        "server.par",
        "alternating_bit.par",
        "leader_election.par",
        "two_phase_commit.par",
    ]
    "reversible": [
        "binomial.par",
        "merge_sort.par",
        "fibonacci.rplpp",
        "sort.rplpp",
        "shapes.rplpp",
        "linked_list.rplpp",
        "search_tree.rplpp",
        "reverse_queue.rplpp",
    ]
};

impl Example {
    /// Looks an example up by its name, which may have the topic in front and the extension behind.
    pub fn named(wanted: &str) -> Result<&'static Example, Error> {
        let path = wanted.strip_prefix("programs/").unwrap_or(wanted);
        if let Some(example) = EXAMPLES.iter().find(|example| example.is_at(path)) {
            return Ok(example);
        }
        let hint = match Example::nearest(path) {
            Some(near) => format!("did you mean `{}/{}`?", near.topic, near.file),
            None => "`ebb examples` lists them".into(),
        };
        Err(Error::Input(format!("there is no example `{wanted}`; {hint}")))
    }

    /// The name of its file, without the extension.
    pub fn name(&self) -> &'static str {
        stem(self.file)
    }

    /// The comment on its first line.
    pub fn summary(&self) -> &'static str {
        let first_line = self.source.lines().next().unwrap_or_default();
        first_line.trim_start_matches("// ")
    }

    /// Its source, with the same line ends wherever ebb was built.
    pub fn text(&self) -> String {
        self.source.replace('\r', "")
    }

    /// Whether it needs the standard library of ROOPL++, which its opening comment then says.
    pub fn needs_library(&self) -> bool {
        self.source.contains("--library")
    }

    fn is_at(&self, path: &str) -> bool {
        let (topic, file) = path.split_once('/').unwrap_or((self.topic, path));
        topic == self.topic && (file == self.file || file == self.name())
    }

    /// The example whose name `path` misspells, or else the first whose name it is a part of.
    fn nearest(path: &str) -> Option<&'static Example> {
        let file = path.rsplit_once('/').map_or(path, |(_, file)| file);
        let word = stem(file);
        match syntax::nearest(word, EXAMPLES.iter().map(Example::name)) {
            Some(name) => EXAMPLES.iter().find(|example| example.name() == name),
            None if word.len() < 3 => None,
            None => EXAMPLES.iter().find(|example| example.name().contains(word)),
        }
    }
}

fn stem(file: &str) -> &str {
    file.split_once('.').map_or(file, |(stem, _)| stem)
}
