//! Draws the netlist as an SVG schematic. Parts stand in titled blocks, and nets with the same label are joined. A
//! resistor that is alone with one pin on a net is wired straight to that pin.

use lcdrig_core::text::printable;

use crate::netlist::{Board, Circuit, GROUND, Kind, Part, Pin};

const WIDTH: i32 = 1320;
const MARGIN: i32 = 16;
const PITCH: i32 = 20;
const STUB: i32 = 26;
const LABEL: i32 = 62;
/// The length of a resistor in a pin's wire, with its name.
const INLINE: i32 = 118;
const RAILS: [&str; 2] = ["3V3", "VSW"];

const STYLE: &str = "text{font:11px 'DejaVu Sans',sans-serif;fill:#111}\
    path,circle,rect{fill:none;stroke:#7a1010;stroke-width:1.3}\
    .wire{stroke:#0a5c1e}.body{fill:#fffbe8}.solid{fill:#7a1010}.paper{fill:#fff;stroke:none}\
    .block{stroke:#999;stroke-width:1;stroke-dasharray:5 3}.net{fill:#12409a}.number{font-size:9px;fill:#555}\
    .name{font-weight:bold}.title{font-weight:bold;font-size:13px}.board{font-weight:bold;font-size:17px}";

/// Something drawn, with its origin at its top left.
#[derive(Default)]
struct Figure {
    width: i32,
    height: i32,
    svg: String,
}

impl Figure {
    fn sized(width: i32, height: i32) -> Self {
        Self {
            width,
            height,
            svg: String::new(),
        }
    }

    fn path(&mut self, class: &str, (x, y): (i32, i32), steps: &str) {
        self.svg += &format!("<path class=\"{class}\" d=\"M{x} {y}{steps}\"/>\n");
    }

    fn rectangle(&mut self, class: &str, (x, y): (i32, i32), (width, height): (i32, i32)) {
        self.svg += &format!(
            "<rect class=\"{class}\" x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\"/>\n"
        );
    }

    fn circle(&mut self, (x, y): (i32, i32), radius: i32) {
        self.svg += &format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\"/>\n");
    }

    /// The text runs from the point to the left, to both sides or to the right, as `towards` is -1, 0 or 1.
    fn text(&mut self, class: &str, (x, y): (i32, i32), towards: i32, text: &str) {
        if text.is_empty() {
            return;
        }
        let anchor = ["end", "middle", "start"][(towards + 1) as usize];
        let text = printable(text)
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        self.svg += &format!(
            "<text class=\"{class}\" x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\">{text}</text>\n"
        );
    }

    fn place(&mut self, (x, y): (i32, i32), figure: &Figure) {
        self.svg += &format!("<g transform=\"translate({x} {y})\">\n{}</g>\n", figure.svg);
        self.width = self.width.max(x + figure.width);
        self.height = self.height.max(y + figure.height);
    }

    fn caption(&mut self, (x, y): (i32, i32), towards: i32, part: &Part) {
        self.text("name", (x, y), towards, &part.reference);
        self.text("", (x, y + 13), towards, &part.value);
    }

    /// Ends a wire that runs up (-1) or down (1), with the symbol of a rail or with a label.
    fn upright_end(&mut self, (x, y): (i32, i32), down: i32, net: Option<&str>) {
        let net = net.unwrap_or_default();
        if net == GROUND && down == 1 {
            return self.path("", (x - 8, y), "h16m-13 4h10m-7 4h4");
        }
        if RAILS.contains(&net) && down == -1 {
            self.path("", (x - 5, y + 7), "l5 -7l5 7");
        }
        self.text("net", (x, y + 4 + 8 * down), 0, net);
    }
}

/// Lays figures out like words, in lines of at most this width.
fn flow(figures: &[Figure], width: i32, gap: i32) -> Figure {
    let mut whole = Figure::default();
    let mut x = 0;
    let mut y = 0;
    for figure in figures {
        if x > 0 && x + figure.width > width {
            x = 0;
            y = whole.height + gap;
        }
        whole.place((x, y), figure);
        x += figure.width + gap;
    }
    whole
}

impl Circuit {
    pub fn schematic(&self) -> String {
        let mut sheet = Figure::default();
        let titles = [
            (
                Board::Base,
                "lcdrig base board. It has not been built. Nets with the same label are joined."
                    .into(),
            ),
            (
                Board::Adapter,
                format!("Adapter for the {}", self.spec.name),
            ),
        ];
        for (board, title) in titles {
            let parts: Vec<&Part> = self
                .parts
                .iter()
                .filter(|part| part.board == board)
                .collect();
            let blocks = parts.chunk_by(|one, next| one.block == next.block);
            let blocks: Vec<Figure> = blocks.map(|parts| self.block(parts)).collect();
            let top = sheet.height + 32;
            sheet.text("board", (MARGIN, top), 1, &title);
            sheet.place((MARGIN, top + 12), &flow(&blocks, WIDTH - 2 * MARGIN, 10));
        }
        let settings = self.settings.iter().map(|setting| {
            format!(
                "Supply on {}: {} V, limited to {} mA.",
                setting.net, setting.volts, setting.limit_ma
            )
        });
        sheet.height += 6;
        for line in settings.chain(self.notes.iter().chain(&self.doubts).cloned()) {
            sheet.height += 16;
            sheet.text("", (MARGIN, sheet.height), 1, &line);
        }
        let height = sheet.height + MARGIN;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\">\n\
             <style>{STYLE}</style>\n<rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n{}</svg>\n",
            sheet.svg
        )
    }

    fn block(&self, parts: &[&Part]) -> Figure {
        let figures: Vec<Figure> = parts.iter().filter_map(|part| self.symbol(part)).collect();
        let content = flow(&figures, 900, 4);
        let title = parts[0].block;
        let width = content.width.max(title.len() as i32 * 8) + 16;
        let mut block = Figure::sized(width, content.height + 36);
        block.rectangle("block", (0, 0), (block.width, block.height));
        block.text("title", (8, 17), 1, title);
        block.place((8, 28), &content);
        block
    }

    /// The resistor that is drawn in this pin's wire.
    fn inline<'a>(&'a self, part: &Part, pin: &'a Pin) -> Option<&'a Part> {
        match part.kind {
            Kind::Buffer(_) => {}
            Kind::Relay | Kind::Transistor if pin.is_left => {}
            _ => return None,
        }
        let others = self
            .pins_on(pin.net.as_deref()?)
            .filter(|(other, _)| other.reference != part.reference);
        match others.collect::<Vec<_>>()[..] {
            [(other, _)] if matches!(other.kind, Kind::Resistor(_)) => Some(other),
            _ => None,
        }
    }

    fn is_inline(&self, resistor: &Part) -> bool {
        let nets = resistor.pins.iter().filter_map(|pin| pin.net.as_deref());
        let mut neighbours = nets.flat_map(|net| self.pins_on(net));
        neighbours.any(|(part, pin)| self.inline(part, pin).is_some())
    }

    fn symbol(&self, part: &Part) -> Option<Figure> {
        Some(match part.kind {
            Kind::Hardware => return None,
            Kind::Resistor(_) if self.is_inline(part) => return None,
            Kind::Resistor(_) | Kind::Potentiometer(_) => {
                upright(part, "v5m-5 0h10v26h-10zm5 26v5")
            }
            Kind::Capacitor => upright(part, "v15m-9 0h18m0 6h-18m9 0v15"),
            Kind::Link => upright(
                part,
                "v7a2 2 0 1 0 .1 0m0 22a2 2 0 1 1 .1 0v7m-3 -27q-10 9 0 18",
            ),
            Kind::Diode => upright(part, "v12m-5 3h-3v-3h16v-3h-3m-5 3l7 12h-14zm0 12v12"),
            Kind::TestPoint => test_point(part),
            Kind::Transistor => self.transistor(part),
            _ => self.package(part),
        })
    }

    /// The wire from a pin, to the left (-1) or the right (1), with its number and what it leads to.
    fn wire(&self, figure: &mut Figure, (x, y): (i32, i32), towards: i32, part: &Part, pin: &Pin) {
        figure.path("", (x, y), &format!("h{}", towards * STUB));
        figure.text(
            "number",
            (x + towards * STUB / 2, y - 3),
            0,
            &pin.number.to_string(),
        );
        let mut end = x + towards * STUB;
        let Some(mut net) = pin.net.as_deref() else {
            return figure.path("wire", (end - 4, y - 4), "l8 8m0 -8l-8 8");
        };
        if let Some(resistor) = self.inline(part, pin) {
            figure.path(
                "wire",
                (end, y),
                &format!(
                    "h{}m{} 0h{}",
                    towards * 4,
                    towards * 26,
                    towards * (INLINE - 30)
                ),
            );
            figure.rectangle("body", (end + towards * 17 - 13, y - 4), (26, 8));
            let name = format!("{} {}", resistor.reference, resistor.value);
            figure.text("", (end + towards * 36, y - 3), towards, &name);
            end += towards * INLINE;
            net = resistor.across(net).unwrap_or(net);
        }
        figure.text("net", (end + towards * 3, y + 4), towards, net);
    }

    /// How far the wires on one side of a part reach.
    fn reach(&self, part: &Part, is_left: bool) -> i32 {
        let pins = part.pins.iter().filter(|pin| pin.is_left == is_left);
        let reach = |pin: &Pin| {
            let resistor = self.inline(part, pin);
            let net = pin.net.as_deref().unwrap_or_default();
            let label = resistor
                .and_then(|resistor| resistor.across(net))
                .unwrap_or(net);
            STUB + resistor.map_or(0, |_| INLINE) + 8 * label.len() as i32 + 8
        };
        pins.map(reach).max().unwrap_or(24)
    }

    /// A box with pins on its sides: a chip, a relay or a connector.
    fn package(&self, part: &Part) -> Figure {
        let is_relay = matches!(part.kind, Kind::Relay);
        let pitch = if is_relay { 2 * PITCH } else { PITCH };
        let longest = part
            .pins
            .iter()
            .map(|pin| pin.name.chars().count().min(20) as i32)
            .max()
            .unwrap_or(0);
        let width = if longest == 0 {
            24
        } else {
            (8 * longest + 12).max(88)
        };
        let left = self.reach(part, true);
        let mut wires = Figure::default();
        let mut bottom = 0;
        for (is_left, x, towards) in [(true, left, -1), (false, left + width, 1)] {
            let pins = part.pins.iter().filter(|pin| pin.is_left == is_left);
            for (row, pin) in (0..).zip(pins) {
                let y = 46 + row * pitch;
                self.wire(&mut wires, (x, y), towards, part, pin);
                if pin.name.is_empty() {
                    wires.circle((x - towards * 6, y), 3);
                } else if !is_relay {
                    wires.text("", (x - towards * 4, y + 4), -towards, &pin.name);
                }
                bottom = bottom.max(y + 14);
            }
        }
        let mut figure = Figure::sized(left + width + self.reach(part, false), bottom + 6);
        figure.caption((left + width / 2, 12), 0, part);
        figure.rectangle("body", (left, 32), (width, bottom - 32));
        if is_relay {
            figure.path("", (left, 46), "h18v14m-7 0h14l-7 12zm0 12h14m-7 0v14h-18");
            figure.path(
                "",
                (left + 32, 62),
                "h16l-4 -3m4 3l-4 3m-12 6h16l-4 -3m4 3l-4 3",
            );
            figure.path("", (left + width, 46), "h-18v10m-9 2l9 18v10h18");
        }
        figure.svg += &wires.svg;
        figure
    }

    fn transistor(&self, part: &Part) -> Figure {
        let x = self.reach(part, true);
        let mut figure = Figure::sized(x + 104, 104);
        if let Some(base) = part.pin("B") {
            self.wire(&mut figure, (x, 52), -1, part, base);
        }
        figure.circle((x + 15, 52), 16);
        figure.path("", (x, 52), "h9m0 -10v20m0 -14l14 -9v-19m-14 36l14 9v19");
        figure.path("solid", (x + 22, 64), "l-7 -1l3 -5z");
        figure.upright_end((x + 23, 20), -1, part.net("C"));
        figure.upright_end((x + 23, 84), 1, part.net("E"));
        figure.caption((x + 36, 50), 1, part);
        figure
    }
}

/// A part that stands between two nets. Its steps draw 36 points downwards.
fn upright(part: &Part, steps: &str) -> Figure {
    let has_wiper = part.pin("W").is_some();
    let x = if has_wiper { LABEL } else { 26 };
    let mut figure = Figure::sized(x + 14 + 7 * part.value.chars().count().max(4) as i32, 104);
    let net_of = |pin: Option<&Pin>| pin.and_then(|pin| pin.net.clone());
    figure.path("wire", (x, 20), "v14m0 36v14");
    figure.path("", (x, 34), steps);
    figure.upright_end((x, 20), -1, net_of(part.pins.first()).as_deref());
    figure.upright_end((x, 84), 1, net_of(part.pins.last()).as_deref());
    figure.caption((x + 12, 50), 1, part);
    if has_wiper {
        figure.path("", (x - 30, 52), "h24l-6 -4m6 4l-6 4");
        figure.text("net", (x - 33, 56), -1, part.net("W").unwrap_or_default());
        figure.text("number", (x + 8, 76), 1, "CW");
    }
    figure
}

fn test_point(part: &Part) -> Figure {
    let mut figure = Figure::sized(50, 104);
    figure.text("name", (25, 48), 0, &part.reference);
    figure.circle((25, 58), 4);
    figure.path("wire", (25, 62), "v22");
    figure.upright_end((25, 84), 1, part.net("1"));
    figure
}
