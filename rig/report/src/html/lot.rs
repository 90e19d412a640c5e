//! A lot's report: the document that is signed and sent to the supplier.

use std::collections::BTreeSet;

use lcdrig_lots::{Entry, LotReport};
use lcdrig_record::{BenchKind, PanelInfo};

use super::figures;
use super::page::{Block, Figure, Page, line, tone};
use super::parts::{SIMULATED, section};
use crate::{lot_words, words};

fn facts(report: &LotReport) -> Block {
    let lot = &report.lot;
    let all = |of: fn(&Entry) -> &str| {
        report
            .entries
            .iter()
            .map(of)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect::<Vec<_>>()
            .join(", ")
    };
    Block::Facts(vec![
        ("Supplier", lot.supplier.clone()),
        ("Order", lot.order.clone()),
        ("Date code", lot.date_code.clone()),
        (
            "Module",
            format!(
                "{} ({}), spec {:.12}",
                lot.spec.name,
                lot.spec.datasheet,
                lot.spec.module(lcdrig_controllers::all()).map_or_else(
                    |refusal| format!("none, since {refusal}"),
                    |spec| PanelInfo::from(&spec).spec_sha256
                )
            ),
        ),
        (
            "Lot size",
            format!(
                "{}{}",
                lot.size,
                if lot.is_resubmitted {
                    ", resubmitted"
                } else {
                    ""
                }
            ),
        ),
        (
            "Sample",
            lot.draw
                .as_ref()
                .map_or("in the order of testing".into(), |draw| {
                    format!("drawn at random, with the seed {}", draw.seed)
                }),
        ),
        (
            "Inspection",
            lot.visual_waiver
                .as_ref()
                .map_or("each unit's glass is looked at".into(), |reason| {
                    format!("waived, so this is electrical only: {reason}")
                }),
        ),
        (
            "Contrast",
            lot.contrast.map_or(String::new(), |(ratio, volume)| {
                format!("ratio {ratio}, volume {volume}")
            }),
        ),
        (
            "Plan approved by",
            lot.approved_by.clone().unwrap_or_default(),
        ),
        ("Operators", all(|entry| &entry.summary.operator)),
        ("Benches", all(|entry| &entry.summary.bench)),
        ("Opened", format!("{:.0} by {}", lot.opened, lot.opened_by)),
        (
            "Closed",
            report
                .closing
                .as_ref()
                .map_or("not yet: this report can still change".into(), |closing| {
                    format!("{:.0} by {}", closing.time, closing.by)
                }),
        ),
    ])
}

pub fn page(report: &LotReport) -> Page {
    let classes = report.classes.iter().map(|class| {
        let sample = class.plan.sample;
        let origin = lot_words::origin(class, report.lot.size);
        line(
            tone(class.decision.verdict()),
            [
                &class.plan.class,
                &origin,
                &sample.n,
                &sample.ac,
                &sample.re,
                &class.defective,
                &class.more_needed,
                &class.decision,
            ],
        )
    });
    let most = report
        .pareto
        .first()
        .map_or(1.0, |first| f64::from(first.2));
    let pareto: Vec<_> = report
        .pareto
        .iter()
        .map(|(code, class, count)| {
            (
                format!("{code} ({class})"),
                f64::from(*count) / most,
                count.to_string(),
            )
        })
        .collect();
    let pareto = (!pareto.is_empty()).then(|| Figure {
        caption: "Units with each defect".into(),
        tone: "",
        drawings: vec![figures::shares(&pareto, None)],
    });
    let parameters = report.parameters.iter().map(|parameter| {
        let [count, mean, deviation, ppk, outliers] = lot_words::parameter(parameter);
        line(
            "",
            [&parameter.title, &count, &mean, &deviation, &ppk, &outliers],
        )
    });
    let distributions = report.parameters.iter().map(|parameter| Figure {
        caption: parameter.title.clone(),
        tone: "",
        drawings: vec![figures::distribution(
            &parameter.values,
            parameter.min,
            parameter.max,
            &parameter.unit,
        )],
    });
    let units = (1..).zip(&report.units).map(|(number, unit): (u32, _)| {
        let tone = if unit.needs.is_some() {
            "open"
        } else if unit.defects.is_empty() {
            ""
        } else {
            "fail"
        };
        line(
            tone,
            [
                &number,
                &unit.serial,
                &unit.state(),
                &unit.tests,
                &lot_words::unit(unit),
            ],
        )
    });
    let repeats = report
        .entries
        .iter()
        .filter(|entry| entry.request.reason.is_some() || entry.request.is_reference)
        .map(
            |Entry {
                 time,
                 request,
                 summary,
                 ..
             }| {
                line(
                    "",
                    [
                        &request.serial,
                        &format!("{time:.0}"),
                        &request.reason.as_deref().unwrap_or("a known-good unit"),
                        &summary.verdict,
                    ],
                )
            },
        );
    let sections = [
        vec![facts(report)],
        section(
            "Plan and decision",
            [
                Block::Table(
                    &[
                        "Class",
                        "Plan",
                        ">n",
                        ">Ac",
                        ">Re",
                        ">Defective",
                        ">Not counted",
                        "Decision",
                    ],
                    classes.collect(),
                ),
                Block::Text(lot_words::RULE.into()),
                Block::Signatures,
            ],
        ),
        section("Defects", [Block::Figures(pareto.into_iter().collect())]),
        section(
            "Measured parameters",
            [
                Block::Table(
                    &["Parameter", ">n", ">Mean", ">Deviation", ">Ppk", "Outliers"],
                    parameters.collect(),
                ),
                Block::Figures(distributions.collect()),
            ],
        ),
        section(
            "Every unit",
            [Block::Table(
                &[">No.", "Serial", "Counts as", ">Tests", ""],
                units.collect(),
            )],
        ),
        section(
            "Retests and known-good units",
            [Block::Table(
                &["Serial", "Time", "Reason", "Verdict"],
                repeats.collect(),
            )],
        ),
    ];
    Page {
        subject: lot_words::subject(report),
        verdict: lot_words::decision(report),
        tone: tone(report.decision.verdict()),
        notice: (report.lot.kind == BenchKind::Virtual).then(|| SIMULATED.into()),
        reasons: report
            .classes
            .iter()
            .map(lot_words::class)
            .chain(lot_words::yield_line(report))
            .map(|reason| words::sentence(&reason))
            .collect(),
        blocks: sections.into_iter().flatten().collect(),
        footer: format!("lcdrig {}, lot {}", report.tool_version, report.lot.id),
    }
}
