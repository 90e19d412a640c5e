//! One self-contained HTML file for each record. Every text goes through the template's escaping.

mod figures;
mod lot;
mod page;
mod parts;
mod records;
mod waveform;

use lcdrig_record::Record;

pub use figures::glass_png;

pub fn lot(report: &lcdrig_lots::LotReport) -> String {
    lot::page(report).to_string()
}

pub fn render(record: &Record) -> String {
    match record {
        Record::Check(record) => records::check(record),
        Record::Run(record) => records::run(record),
        Record::Unit(record) => records::unit(record),
        Record::Shmoo(record) => records::shmoo(record),
        Record::Soak(record) => records::soak(record),
    }
    .to_string()
}
