//! Recognises a capture by its content.

mod archive;
mod csv;
mod dsl;
mod fst;
mod inflate;
mod raw;
mod sal;
mod saleae;
mod sr;
mod vcd;

use std::path::Path;

use lcdrig_core::analysis::Resolution;
use lcdrig_core::{Problem, Rate};

pub use saleae::open_folder;

use crate::input::Input;
use crate::sink::Sink;
use crate::{Channel, Lane, Options};

/// Reads the edges on these lanes. Its resolution counts only where no rate is known.
type Read = Box<dyn FnOnce(&[Lane], Option<Rate>, &mut Sink) -> Result<Resolution, Problem> + Send>;

/// A capture whose header has been read.
pub struct Opened {
    pub format: &'static str,
    pub channels: Vec<Channel>,
    pub rate: Option<Rate>,
    pub read: Read,
}

const FORMATS: &str = "give a sigrok .sr, a VCD, an FST, a CSV export, a DSView .dsl, or a Saleae .sal or binary export";

pub fn open(input: Input, path: Option<&Path>, options: &Options) -> Result<Opened, Problem> {
    let mut input = input.without_frame_marks()?;
    if input.head.is_empty() {
        return Err(Problem::input(
            "it is empty",
            "capture again, and check that the analyser ran",
        ));
    }
    if options.sample_bytes.is_some() || options.numbered_samples {
        let rate = take_meta_line(&mut input);
        return raw::open(input, rate, options);
    }
    if input.head.starts_with(b"PK\x03\x04") {
        return archive::open(input.into_file()?);
    }
    if input.head.starts_with(saleae::MAGIC) {
        return saleae::open_beside(path);
    }
    if fst::is_start_of_one(&input.head) {
        return fst::open(input.into_file()?);
    }
    if is_logic_1_session(&input.head, path) {
        return Err(Problem::input(
            "it is a .logicdata session of Saleae Logic 1, whose format is not published",
            "in Logic 1 choose Options, Export data, then CSV, VCD or Binary, and give lcdrig the export",
        ));
    }
    let mut input = input.into_text()?;
    let rate = take_meta_line(&mut input);
    let is_binary = |&byte: &u8| byte < 0x20 && !b"\t\n\r\x0C\x1A".contains(&byte);
    let is_text =
        !input.head.iter().any(is_binary) && input.head.iter().any(u8::is_ascii_whitespace);
    let mut opened = match input.head.trim_ascii_start() {
        [b'$', b'a'..=b'z', ..] if is_text => vcd::open(input.into_stream())?,
        _ if is_text => csv::open(input.into_stream())?,
        head => match other_kind(head) {
            Some(kind) => {
                return Err(Problem::input(
                    format!("it is {kind}, not a capture"),
                    FORMATS,
                ));
            }
            None if rate.or(options.samplerate).is_some() => raw::open(input, rate, options)?,
            None => {
                return Err(Problem::input(
                    "it is in no format that lcdrig knows",
                    format!("{FORMATS}; for raw samples, add --samplerate"),
                ));
            }
        },
    };
    opened.rate = opened.rate.or(rate);
    Ok(opened)
}

fn is_logic_1_session(head: &[u8], path: Option<&Path>) -> bool {
    let has_its_name = path
        .and_then(Path::extension)
        .is_some_and(|extension| extension.eq_ignore_ascii_case("logicdata"));
    has_its_name
        || head.starts_with(b"\x7F")
            && memchr::memmem::find(&head[..head.len().min(32)], b"Data save").is_some()
}

fn other_kind(head: &[u8]) -> Option<&'static str> {
    let kinds: [(&[u8], _); 6] = [
        (b"\x89PNG", "a picture"),
        (b"\xFF\xD8\xFF\xE0", "a picture"),
        (b"P4\n", "a picture"),
        (b"%PDF", "a PDF document"),
        (b"\x7FELF", "a program"),
        (b"\xD0\xCF\x11\xE0", "a spreadsheet (save it as CSV)"),
    ];
    kinds
        .into_iter()
        .find(|(magic, _)| head.starts_with(magic))
        .map(|(_, kind)| kind)
}

/// sigrok-cli puts this line before its output when its own input was a file.
fn take_meta_line(input: &mut Input) -> Option<Rate> {
    let mut rate = None;
    while let Some(rest) = input.head.strip_prefix(b"META samplerate: ") {
        let length = memchr::memchr(b'\n', rest)?;
        rate = String::from_utf8_lossy(&rest[..length]).trim().parse().ok();
        input.head = rest[length + 1..].to_vec();
    }
    rate
}

fn needs_rate(rate: Option<Rate>) -> Result<Rate, Problem> {
    rate.ok_or_else(|| {
        Problem::input(
            "it does not state its sample rate",
            "give it, for example --samplerate 24MHz",
        )
    })
}
