//! Inflates an archive's entries of samples.
//!
//! Samples are mostly runs of two bytes, which libdeflate copies five times as fast as zlib-rs does. It needs a whole
//! entry in memory, so a long one is streamed instead.

use std::io::Read;

use lcdrig_core::Problem;
use zip::CompressionMethod;

use super::archive::{self, Archive};
use crate::input::read_through;

/// sigrok writes entries of 4 MiB.
const LONGEST_WHOLE: u64 = 12 << 20;
const STREAM_BYTES: usize = 1 << 18;

#[derive(Default)]
pub struct Inflater {
    decompressor: libdeflater::Decompressor,
    packed: Vec<u8>,
    bytes: Vec<u8>,
}

impl Inflater {
    /// Gives `take` the entry's bytes, in one piece or in several.
    pub fn read(
        &mut self,
        archive: &mut Archive,
        name: &str,
        mut take: impl FnMut(&[u8]) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        if self.inflate_whole(archive, name).is_some() {
            return take(&self.bytes);
        }
        self.bytes.resize(STREAM_BYTES, 0);
        read_through(&mut archive::entry(archive, name)?, &mut self.bytes, take)
    }

    /// `None` also for a damaged entry: streaming it then says what is wrong.
    fn inflate_whole(&mut self, archive: &mut Archive, name: &str) -> Option<()> {
        let mut entry = archive.by_index_raw(archive.index_for_name(name)?).ok()?;
        let packed = entry.compressed_size();
        let size = entry.size();
        if entry.compression() != CompressionMethod::Deflated || packed.max(size) > LONGEST_WHOLE {
            return None;
        }
        self.packed.resize(packed as usize, 0);
        self.bytes.resize(size as usize, 0);
        entry.read_exact(&mut self.packed).ok()?;
        let length = self
            .decompressor
            .deflate_decompress(&self.packed, &mut self.bytes)
            .ok()?;
        (length == self.bytes.len() && crc32fast::hash(&self.bytes) == entry.crc32()).then_some(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufReader, Cursor, Write};

    use rstest::rstest;
    use zip::write::SimpleFileOptions;

    use super::*;

    fn inflated(
        bytes: &[u8],
        method: CompressionMethod,
        spoil: fn(&mut [u8]),
    ) -> Result<Vec<u8>, Problem> {
        let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let mut file = tempfile::tempfile().unwrap();
        writer
            .start_file("a", SimpleFileOptions::default().compression_method(method))
            .unwrap();
        writer.write_all(bytes).unwrap();
        let mut packed = writer.finish().unwrap().into_inner();
        let directory = packed
            .windows(4)
            .rposition(|bytes| bytes == b"PK\x01\x02")
            .unwrap();
        spoil(&mut packed[directory..]);
        file.write_all(&packed).unwrap();
        let mut archive = Archive::new(BufReader::new(file)).unwrap();
        let mut all = Vec::new();
        let take = |bytes: &[u8]| {
            all.extend_from_slice(bytes);
            Ok(())
        };
        Inflater::default()
            .read(&mut archive, "a", take)
            .map(|()| all)
    }

    #[rstest]
    #[case(0, CompressionMethod::Deflated)]
    #[case(70_001, CompressionMethod::Deflated)]
    #[case(300_001, CompressionMethod::Stored)]
    #[case(LONGEST_WHOLE as usize + 1, CompressionMethod::Deflated)]
    fn an_entry_arrives_whole(#[case] length: usize, #[case] method: CompressionMethod) {
        let bytes: Vec<_> = (0..length).map(|index| (index / 77) as u8).collect();
        assert!(inflated(&bytes, method, |_| ()).unwrap() == bytes);
    }

    /// In the directory's record, the checksum stands at 16 and the size at 24.
    #[rstest]
    #[case(|record: &mut [u8]| record[16] ^= 1)]
    #[case(|record: &mut [u8]| record[24] -= 1)]
    fn an_entry_that_is_not_as_stated_is_refused(#[case] spoil: fn(&mut [u8])) {
        assert!(
            inflated(&[7; 100], CompressionMethod::Deflated, spoil)
                .unwrap_err()
                .cause
                .contains("damaged")
        );
    }
}
