//! A supplier's lots over time, in plots.

use lcdrig_lots::history::{History, PastLot};
use lcdrig_lots::{Decision, Parameter};
use lcdrig_record::BenchKind;

use super::figures;
use super::page::{Block, Figure, Page, line, tone};
use super::parts::SIMULATED;
use crate::{lot_words, words};

fn figure(
    history: &History,
    caption: String,
    value: impl Fn(&PastLot) -> Option<f64>,
    level: Option<(f64, String)>,
    unit: &str,
) -> Figure {
    let mut points = Vec::new();
    for lot in history.lots.iter().filter(|lot| !lot.is_cancelled) {
        points.push((
            lot.name.as_str(),
            value(lot),
            lot.decision == Decision::Reject || lot.disposition.is_some() || lot.is_held,
        ));
    }
    Figure {
        caption,
        tone: "",
        drawings: vec![figures::trend(&points, level, unit)],
    }
}

fn blocks(history: &History) -> Vec<Block> {
    let mut figures = Vec::new();
    for &class in history.next.keys() {
        let classes = history.lots.iter().rev().flat_map(|lot| &lot.classes);
        let aql = classes
            .filter(|past| past.class == class)
            .find_map(|past| past.aql);
        let percent = |lot: &PastLot| {
            lot.classes
                .iter()
                .find(|past| past.class == class)?
                .percent()
        };
        figures.push(figure(
            history,
            format!("Units with {class} defects"),
            percent,
            aql.map(|aql| (aql, format!("AQL {aql}"))),
            "%",
        ));
    }
    let mut parameters = Vec::<&Parameter>::new();
    for parameter in history.lots.iter().flat_map(|lot| &lot.parameters) {
        if parameters.iter().all(|known| known.id != parameter.id) {
            parameters.push(parameter);
        }
    }
    for parameter in parameters {
        let mean = |lot: &PastLot| {
            Some(
                lot.parameters
                    .iter()
                    .find(|past| past.id == parameter.id)?
                    .mean,
            )
        };
        let limit = parameter
            .max
            .or(parameter.min)
            .map(|limit| (limit, "limit".into()));
        figures.push(figure(
            history,
            format!("Mean {}", parameter.title),
            mean,
            limit,
            &parameter.unit,
        ));
    }
    let lots = history.lots.iter().map(|lot| {
        line(
            tone(lot.decision.verdict()),
            [
                &lot.opened.strftime("%F"),
                &lot.name,
                &lot.size,
                &lot_words::past_decision(lot),
                &lot_words::past_defectives(lot),
            ],
        )
    });
    let simulated = if history.bench_kind == BenchKind::Virtual {
        " (simulated)"
    } else {
        ""
    };
    let mut blocks = vec![Block::Heading(format!(
        "{} from {}{simulated}",
        history.panel, history.supplier
    ))];
    for (class, standing) in &history.next {
        blocks.push(Block::Text(words::sentence(&lot_words::next_inspection(
            *class, standing,
        ))));
    }
    blocks.push(Block::Figures(figures));
    blocks.push(Block::Table(
        &["Opened", "Lot", ">Size", "Decision", "Defective units"],
        lots.collect(),
    ));
    blocks
}

pub fn page(histories: &[History]) -> Page {
    let lots: usize = histories.iter().map(|history| history.lots.len()).sum();
    Page {
        subject: words::counted(lots as u64, "lot"),
        verdict: "History".into(),
        tone: "",
        notice: histories
            .iter()
            .all(|history| history.bench_kind == BenchKind::Virtual)
            .then(|| SIMULATED.into()),
        reasons: vec!["A red point is a lot that was rejected, held or conceded.".into()],
        blocks: histories.iter().flat_map(blocks).collect(),
        footer: format!("lcdrig {}", env!("CARGO_PKG_VERSION")),
    }
}
