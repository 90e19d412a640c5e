//! `lcdrig report`

use std::path::PathBuf;

use lcdrig_core::Verdict;
use lcdrig_lots::LotReport;
use lcdrig_report::{html, junit, terminal};
use lcdrig_workflows::files;

use crate::cli::{Outcome, output};

/// Draw a report again from its record
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lcdrig report lcdrig-out/nightly --html nightly.html")]
pub struct Args {
    /// A record, or the folder that holds it
    record: PathBuf,
    /// Write it as one HTML file
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> Outcome {
        let in_folder = self.record.join(lcdrig_workflows::artefacts::RECORD);
        files::keep_apart(
            &[Some(&self.record), Some(&in_folder)],
            &[self.html.as_ref(), self.junit.as_ref()],
        )?;
        if let Some(lot) = self
            .record
            .is_file()
            .then(|| files::read_text(&self.record))
            .transpose()?
            .as_deref()
            .and_then(LotReport::parse)
            .transpose()?
        {
            let written = self.html.as_ref().map_or_else(
                || output::print(&terminal::lot(&lot)),
                |path| files::write(path, html::lot(&lot).as_bytes()),
            );
            return written.map(|()| Verdict::Pass);
        }
        let record = files::read_record(&self.record)?;
        self.html
            .as_ref()
            .map(|path| files::write(path, html::render(&record).as_bytes()))
            .transpose()?;
        self.junit
            .as_ref()
            .map(|path| files::write(path, junit::render(&record).as_bytes()))
            .transpose()?;
        if self.html.is_none() && self.junit.is_none() {
            output::print(&terminal::render(&record))?;
        }
        Ok(Verdict::Pass)
    }
}
