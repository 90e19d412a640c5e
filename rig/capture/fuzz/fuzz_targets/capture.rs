//! Any bytes, as a capture of any format and through each controller's analysis, and as a picture and a spec.

#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use lcdrig_capture::{Capture, Options, Wiring};
use lcdrig_core::analysis::{Checker, Settings};
use lcdrig_core::{Image, PanelSpec, Rate, Size, text};

static SPECS: LazyLock<Vec<PanelSpec>> = LazyLock::new(lcdrig_controllers::shipped_specs);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = Image::decode("picture", bytes, Size::USUAL);
    let _ = lcdrig_controllers::parse_spec("spec", &text::decode(bytes));
    let options = Options {
        samplerate: (bytes.len() % 2 == 1).then(|| Rate::from_mhz(24)),
        ..Options::default()
    };
    let Ok(capture) = Capture::of_stream("capture", Cursor::new(bytes.to_vec()), options) else {
        return;
    };
    let spec = &SPECS[bytes.len() / 2 % SPECS.len()];
    let wiring = Wiring::new(spec, capture.channels(), &[])
        .unwrap_or_else(|_| Wiring::first_of(capture.channels()));
    let mut checker = Checker::new(spec, Settings::default());
    let summary = capture.read(&wiring, |edges| {
        checker.feed(edges);
        Ok(())
    });
    if let Ok(summary) = summary {
        let _ = checker.finish(summary.resolution);
    }
});
