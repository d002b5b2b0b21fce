//! Rows that come newest first and are wanted oldest first, however many there are.

use std::io::{self, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

const BLOCK: usize = 1 << 20;

pub(crate) struct Spool {
    rows: Vec<String>,
    bytes: usize,
    /// Full blocks, each already reversed. Every row in them ends in a NUL.
    file: SpooledTempFile,
    block_lengths: Vec<usize>,
}

impl Spool {
    pub(crate) fn new() -> Spool {
        Spool {
            rows: Vec::new(),
            bytes: 0,
            file: SpooledTempFile::new(16 * BLOCK),
            block_lengths: Vec::new(),
        }
    }

    pub(crate) fn push(&mut self, row: String) -> io::Result<()> {
        self.bytes += row.len();
        self.rows.push(row);
        if self.bytes < BLOCK { Ok(()) } else { self.end_block() }
    }

    fn end_block(&mut self) -> io::Result<()> {
        let block: String = self.rows.drain(..).rev().map(|row| row + "\0").collect();
        self.bytes = 0;
        self.block_lengths.push(block.len());
        self.file.write_all(block.as_bytes())
    }

    /// Writes the rows, the last one pushed first.
    pub(crate) fn unwind(mut self, separator: &str, out: &mut impl Write) -> io::Result<()> {
        self.end_block()?;
        let (mut end, mut before) = (self.block_lengths.iter().sum::<usize>(), "");
        for length in self.block_lengths.into_iter().rev() {
            end -= length;
            self.file.seek(SeekFrom::Start(end as u64))?;
            let block = io::read_to_string((&mut self.file).take(length as u64))?;
            for row in block.split_terminator('\0') {
                write!(out, "{}{row}", std::mem::replace(&mut before, separator))?;
            }
        }
        Ok(())
    }
}
