//! The bytes of a capture: from a file or standard input, gzipped or not.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use lcdrig_core::Problem;

use crate::limits;

const HEAD_BYTES: u64 = 16 << 10;

pub type Stream = Box<dyn Read + Send>;

/// A stream whose first bytes can be looked at.
pub struct Input {
    pub head: Vec<u8>,
    rest: Stream,
    /// The same bytes, where they can be read in any order.
    file: Option<File>,
}

impl Input {
    pub fn of_file(file: File) -> Result<Self, Problem> {
        let is_regular = file.metadata().is_ok_and(|metadata| metadata.is_file());
        let seekable = file.try_clone().ok().filter(|_| is_regular);
        Self {
            file: seekable,
            ..Self::peek(Box::new(file))?
        }
        .unzipped()
    }

    pub fn of_stream(stream: Stream) -> Result<Self, Problem> {
        Self::peek(stream)?.unzipped()
    }

    fn peek(mut rest: Stream) -> Result<Self, Problem> {
        let mut head = Vec::new();
        rest.by_ref()
            .take(HEAD_BYTES)
            .read_to_end(&mut head)
            .map_err(limits::damaged)?;
        Ok(Self {
            head,
            rest,
            file: None,
        })
    }

    fn unzipped(self) -> Result<Self, Problem> {
        if !self.head.starts_with(&[0x1F, 0x8B, 0x08]) {
            return Ok(self);
        }
        Self::peek(Box::new(Bounded(
            MultiGzDecoder::new(self.into_stream()),
            limits::EXPANDED_BYTES,
        )))
    }

    /// The same content in UTF-8 with no byte-order mark, if it is text.
    pub fn into_text(self) -> Result<Self, Problem> {
        // Raw samples of two bytes can start like UTF-16, so the whole head has to read as lines of text.
        let reads_as = |unit: fn([u8; 2]) -> u16| {
            let units: Vec<_> = self
                .head
                .chunks_exact(2)
                .map(|pair| unit([pair[0], pair[1]]))
                .collect();
            let is_control = |unit: &u16| *unit < 0x20 && ![0x09, 0x0A, 0x0D].contains(unit);
            let is_varied = units.chunk_by(|one, next| one == next).count() * 4 > units.len();
            is_varied
                && !units.iter().any(is_control)
                && units.iter().any(|unit| [0x0A, 0x0D].contains(unit))
        };
        let mark: &[u8] = match self.head[..] {
            [0xEF, 0xBB, 0xBF, ..] => &[],
            [0xFF, 0xFE, ..] if reads_as(u16::from_le_bytes) => &[],
            [0xFE, 0xFF, ..] if reads_as(u16::from_be_bytes) => &[],
            [1..=255, 0, ..] if reads_as(u16::from_le_bytes) => &[0xFF, 0xFE],
            [0, 1..=255, ..] if reads_as(u16::from_be_bytes) => &[0xFE, 0xFF],
            _ => return Ok(self),
        };
        let marked = Cursor::new(mark).chain(self.into_stream());
        Self::peek(Box::new(
            DecodeReaderBytesBuilder::new()
                .strip_bom(true)
                .build(marked),
        ))
    }

    pub fn into_stream(self) -> Stream {
        Box::new(Cursor::new(self.head).chain(self.rest))
    }

    /// An archive's index is at its end, so a pipe is first copied to a temporary file.
    pub fn into_file(mut self) -> Result<File, Problem> {
        let mut file = match self.file.take() {
            Some(file) => file,
            None => {
                let no_room = |error| {
                    Problem::input(
                        format!("cannot make a temporary file: {error}"),
                        "give the capture as a plain file",
                    )
                };
                let mut file = tempfile::tempfile().map_err(no_room)?;
                io::copy(&mut self.into_stream(), &mut file).map_err(limits::damaged)?;
                file
            }
        };
        file.rewind().map_err(limits::damaged)?;
        Ok(file)
    }
}

/// Fails once more than so many bytes have been read.
struct Bounded<R>(R, u64);

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        self.1 = self
            .1
            .checked_sub(read as u64)
            .ok_or_else(|| io::Error::other(limits::too_large().cause))?;
        Ok(read)
    }
}

/// Reads until the buffer is full or the stream ends.
pub fn fill(stream: &mut impl Read, buffer: &mut [u8]) -> Result<usize, Problem> {
    let mut filled = 0;
    while filled < buffer.len() {
        match stream.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(limits::damaged(error)),
        }
    }
    Ok(filled)
}

/// Gives `take` all of a stream, one buffer at a time.
pub fn read_through(
    stream: &mut impl Read,
    buffer: &mut [u8],
    mut take: impl FnMut(&[u8]) -> Result<(), Problem>,
) -> Result<(), Problem> {
    loop {
        match fill(stream, buffer)? {
            0 => return Ok(()),
            read => take(&buffer[..read])?,
        }
    }
}

/// Hands out text in blocks that end where a piece (a line, or a word) does.
pub struct Blocks {
    stream: Stream,
    buffer: Vec<u8>,
    /// The bytes from `start` to `end` are not handed out yet.
    start: usize,
    end: usize,
}

impl Blocks {
    pub fn new(stream: Stream) -> Self {
        Self {
            stream,
            buffer: vec![0; limits::LINE_BYTES + (1 << 16)],
            start: 0,
            end: 0,
        }
    }

    /// The next block, whose last byte satisfies `ends_piece`; a newline is added to the last one. Empty at the end.
    pub fn next(&mut self, ends_piece: impl Fn(u8) -> bool) -> Result<&[u8], Problem> {
        const STEP: usize = 1 << 17;
        self.buffer.copy_within(self.start..self.end, 0);
        self.end -= self.start;
        self.start = 0;
        loop {
            let limit = (self.end + STEP).min(self.buffer.len() - 1);
            let read = fill(&mut self.stream, &mut self.buffer[self.end..limit])?;
            self.end += read;
            if let Some(last) = self.buffer[..self.end]
                .iter()
                .rposition(|&byte| ends_piece(byte))
            {
                self.start = last + 1;
            } else if self.end > limits::LINE_BYTES {
                return Err(limits::beyond("a line is longer than 1 MiB"));
            } else if read > 0 {
                continue;
            } else if self.end > 0 {
                self.buffer[self.end] = b'\n';
                self.end += 1;
                self.start = self.end;
            }
            return Ok(&self.buffer[..self.start]);
        }
    }

    /// The last so many bytes of the last block will be handed out again.
    pub fn unread(&mut self, bytes: usize) {
        self.start -= bytes;
    }
}
