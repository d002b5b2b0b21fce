//! Reversing more rows than fit in memory. A backward run gives history newest first, and
//! `ebb history` prints it oldest first.
//!
//! Rows are gathered into blocks. Each block is reversed and appended to a temporary file, and at
//! the end the blocks are read back from the last to the first.

use std::io::{self, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

const BLOCK_BYTES: usize = 1 << 20;

pub(crate) struct Spool {
    /// The block that is being gathered.
    rows: Vec<String>,
    /// The length of those rows together.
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
            file: SpooledTempFile::new(16 * BLOCK_BYTES),
            block_lengths: Vec::new(),
        }
    }

    pub(crate) fn push(&mut self, row: String) -> io::Result<()> {
        self.bytes += row.len();
        self.rows.push(row);
        if self.bytes < BLOCK_BYTES { Ok(()) } else { self.end_block() }
    }

    fn end_block(&mut self) -> io::Result<()> {
        let block: String = self.rows.drain(..).rev().map(|row| row + "\0").collect();
        self.bytes = 0;
        self.block_lengths.push(block.len());
        self.file.write_all(block.as_bytes())
    }

    /// Writes the rows, the last one pushed first.
    pub(crate) fn write_reversed(
        mut self,
        separator: &str,
        out: &mut impl Write,
    ) -> io::Result<()> {
        self.end_block()?;
        let mut offset: usize = self.block_lengths.iter().sum();
        let mut prefix = "";
        for length in self.block_lengths.into_iter().rev() {
            offset -= length;
            self.file.seek(SeekFrom::Start(offset as u64))?;
            let block = io::read_to_string((&mut self.file).take(length as u64))?;
            for row in block.split_terminator('\0') {
                write!(out, "{prefix}{row}")?;
                prefix = separator;
            }
        }
        Ok(())
    }
}
