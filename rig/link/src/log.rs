//! Turns the firmware's log, in defmt frames or plain text, into the lines of a record.

use defmt_decoder::{DecodeError, Table};
use lcdrig_record::LogLine;

const MOST_BYTES: usize = 256 << 10;

pub struct Log {
    table: Option<Table>,
    bytes: Vec<u8>,
    is_cut: bool,
}

impl Log {
    pub fn new(elf: &[u8]) -> Self {
        // The parser refuses bytes that are not aligned, as those of an image inside the program may be.
        let aligned = elf.to_vec();
        Self {
            table: Table::parse(&aligned).ok().flatten(),
            bytes: Vec::new(),
            is_cut: false,
        }
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        self.is_cut |= self.bytes.len() >= MOST_BYTES;
        if !self.is_cut {
            self.bytes.extend_from_slice(bytes);
        }
    }

    /// The lines so far, which are then forgotten. Only for a moment when the firmware is not in mid-line.
    pub fn take(&mut self) -> Vec<LogLine> {
        let lines = self.lines();
        self.bytes = Vec::new();
        self.is_cut = false;
        lines
    }

    pub fn lines(&self) -> Vec<LogLine> {
        let note = |message: &str| LogLine {
            level: Some("lost".into()),
            message: message.into(),
        };
        let mut lines: Vec<_> = match &self.table {
            None => String::from_utf8_lossy(&self.bytes)
                .lines()
                .map(|line| LogLine {
                    level: None,
                    message: line.into(),
                })
                .collect(),
            Some(table) => {
                let mut decoder = table.new_stream_decoder();
                let mut lines = Vec::new();
                decoder.received(&self.bytes);
                loop {
                    match decoder.decode() {
                        Ok(frame) => lines.push(LogLine {
                            level: frame.level().map(|level| level.as_str().into()),
                            message: frame.display_message().to_string(),
                        }),
                        Err(DecodeError::UnexpectedEof) => break lines,
                        Err(DecodeError::Malformed) => {
                            lines.push(note("a line was dropped or damaged"));
                            if !table.encoding().can_recover() {
                                break lines;
                            }
                        }
                    }
                }
            }
        };
        lines.extend(
            self.is_cut
                .then(|| note("the rest of the log is beyond 256 KiB, and was dropped")),
        );
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_image_has_a_table_of_its_messages() {
        let shifted = [&[0][..], include_bytes!("../firmware/lcdrig-firmware.elf")].concat();
        assert!(Log::new(&shifted[1..]).table.is_some());
    }
}
