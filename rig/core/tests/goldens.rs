//! Picture files as people make them, each written here from its format's description.

use lcdrig_core::image::{Lit, Reading};
use lcdrig_core::{Image, Problem, Size};
use rstest::rstest;

/// Red, green, blue and alpha, from the highest byte down.
type Rgba = u32;

const BLACK: Rgba = 0x0000_00FF;
const WHITE: Rgba = 0xFFFF_FFFF;
const BLUE: Rgba = 0x0000_FFFF;
const LCD_GREEN: Rgba = 0x5A82_28FF;
const CLEAR: Rgba = 0;

/// A quarter of the dots or so, with no symmetry.
fn sparse(x: usize, y: usize) -> bool {
    (x * x + y * 7) % 11 < 3 && x + y < 150
}

fn decode(file: &[u8]) -> Result<Image, Problem> {
    Image::decode("a", file, Size::USUAL)
}

fn read(file: &[u8], lit: Option<Lit>) -> Result<Reading, Problem> {
    Image::read("a", file, Size::USUAL, lit)
}

fn dense(x: usize, y: usize) -> bool {
    !sparse(x, y)
}

fn png(scale: usize, colour_at: impl Fn(usize, usize) -> Rgba) -> Vec<u8> {
    let width = 128 * scale;
    let samples: Vec<u8> = (0..width * 64 * scale)
        .flat_map(|index| colour_at(index % width, index / width).to_be_bytes())
        .collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, 64 * scale as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&samples)
        .unwrap();
    file
}

fn painted(is_lit: fn(usize, usize) -> bool, lit: Rgba, blank: Rgba) -> Vec<u8> {
    png(1, |x, y| if is_lit(x, y) { lit } else { blank })
}

#[rstest]
#[case::black_on_green(sparse, BLACK, LCD_GREEN)]
#[case::mostly_black_on_green(dense, BLACK, LCD_GREEN)]
#[case::mostly_olive_on_yellow(dense, 0x0F38_0FFF, 0x9BBC_0FFF)]
#[case::black_on_vivid_green(sparse, BLACK, 0x00FF_00FF)]
#[case::blue_on_white(sparse, BLUE, WHITE)]
#[case::grey_on_white(sparse, 0xA0A0_A0FF, WHITE)]
#[case::blue_on_black(sparse, BLUE, BLACK)]
#[case::a_mask_of_ones_and_zeros(sparse, 0x0101_01FF, BLACK)]
#[case::white_on_transparent(sparse, WHITE, CLEAR)]
#[case::mostly_black_on_transparent(dense, BLACK, 0xFFFF_FF00)]
fn two_colours_are_read_and_named(
    #[case] is_lit: fn(usize, usize) -> bool,
    #[case] lit: Rgba,
    #[case] blank: Rgba,
) {
    let reading = read(&painted(is_lit, lit, blank), None).unwrap();
    assert_eq!(reading.image, Image::from_fn(Size::USUAL, is_lit));
    assert!(
        reading
            .note
            .unwrap()
            .starts_with(&format!("#{:06X} is taken as a lit dot", lit >> 8))
    );
}

#[rstest]
#[case::white_on_blue(sparse, WHITE, BLUE, Lit::Light)]
#[case::vivid_green_on_black(sparse, 0x00FF_00FF, BLACK, Lit::Light)]
#[case::mostly_blue_on_black(dense, BLUE, BLACK, Lit::Light)]
#[case::mostly_white_on_transparent(dense, WHITE, CLEAR, Lit::Light)]
#[case::navy_on_maroon(sparse, 0x0000_80FF, 0x8000_00FF, Lit::Dark)]
fn unclear_colours_have_to_be_stated(
    #[case] is_lit: fn(usize, usize) -> bool,
    #[case] lit: Rgba,
    #[case] blank: Rgba,
    #[case] statement: Lit,
) {
    let file = painted(is_lit, lit, blank);
    assert!(decode(&file).unwrap_err().next_step.contains("a:lit=dark"));
    assert_eq!(
        read(&file, Some(statement)).unwrap().image,
        Image::from_fn(Size::USUAL, is_lit)
    );
}

#[test]
fn black_is_lit_however_much_there_is_of_it() {
    let reading = read(&painted(dense, BLACK, WHITE), None).unwrap();
    assert_eq!(
        (reading.image, reading.note),
        (Image::from_fn(Size::USUAL, dense), None)
    );
}

#[rstest]
#[case(BLACK, Some(true))]
#[case(WHITE, Some(false))]
#[case(CLEAR, Some(false))]
#[case(LCD_GREEN, None)]
#[case(BLUE, None)]
fn one_colour(#[case] colour: Rgba, #[case] is_lit: Option<bool>) {
    let file = png(1, |_, _| colour);
    assert_eq!(
        decode(&file).ok(),
        is_lit.map(|is_lit| Image::from_fn(Size::USUAL, |_, _| is_lit))
    );
    assert_eq!(
        read(&file, Some(Lit::None)).unwrap().image,
        Image::from_fn(Size::USUAL, |_, _| false)
    );
}

#[test]
fn greys_are_never_divided_silently() {
    let with_ink = |ink: Rgba| {
        png(1, |x, y| {
            [WHITE, if x < 9 { ink } else { BLACK }][usize::from(sparse(x, y))]
        })
    };
    let coloured = with_ink(0xC000_00FF);
    assert!(decode(&coloured).unwrap_err().cause.contains("3 colours"));
    for (file, lit) in [
        (coloured, Some(Lit::Dark)),
        (with_ink(0x7070_70FF), None),
        (with_ink(0x0A0A_0AFF), None),
    ] {
        let reading = read(&file, lit).unwrap();
        assert_eq!(reading.image, Image::from_fn(Size::USUAL, sparse));
        assert!(reading.note.unwrap().contains("3 colours"));
    }
    assert!(read(&png(1, |x, _| (x as u32 % 3) << 8 | BLACK), Some(Lit::Dark)).is_err());
}

#[rstest]
fn a_whole_factor_is_undone_and_a_stray_pixel_refused(#[values(2, 3, 8)] scale: usize) {
    let colour_at = |x: usize, y: usize| {
        if sparse(x / scale, y / scale) {
            BLACK
        } else {
            WHITE
        }
    };
    assert_eq!(
        decode(&png(scale, colour_at)).unwrap(),
        Image::from_fn(Size::USUAL, sparse)
    );
    let stray = png(scale, |x, y| {
        if (x, y) == (5 * scale + 1, 7 * scale + 1) {
            BLUE
        } else {
            colour_at(x, y)
        }
    });
    assert!(decode(&stray).unwrap_err().cause.contains("(5, 7)"));
}

/// In a palette, black is the second entry.
fn bmp(bits: usize, is_top_down: bool) -> Vec<u8> {
    let palette: &[u8] = if bits <= 8 {
        &[255, 255, 255, 0, 0, 0, 0, 0]
    } else {
        &[]
    };
    let mut data = vec![0_u8; 1024 * bits];
    for index in 0..128 * 64 {
        let is_lit = sparse(
            index % 128,
            if is_top_down {
                index / 128
            } else {
                63 - index / 128
            },
        );
        if bits <= 8 {
            data[index * bits / 8] |= u8::from(is_lit) << (8 - bits - index * bits % 8);
        } else if !is_lit {
            data[index * bits / 8..][..(bits / 8).min(3)].fill(255);
        }
    }
    let start = 54 + palette.len() as i32;
    let height = if is_top_down { -64 } else { 64 };
    let colours = palette.len() as i32 / 4;
    let header = [
        start + data.len() as i32,
        0,
        start,
        40,
        128,
        height,
        1 | (bits as i32) << 16,
        0,
        0,
        0,
        0,
        colours,
        0,
    ];
    [
        b"BM",
        &header.map(i32::to_le_bytes).concat()[..],
        palette,
        &data,
    ]
    .concat()
}

#[rstest]
fn bmp_files(#[values(1, 4, 8, 16, 24, 32)] bits: usize, #[values(false, true)] is_top_down: bool) {
    let file = bmp(bits, is_top_down);
    assert_eq!(decode(&file).unwrap(), Image::from_fn(Size::USUAL, sparse));
    assert!(decode(&file[..file.len() - 1]).is_err());
}

#[test]
fn a_bmp_with_a_picture_in_its_spare_bytes_is_refused() {
    let mut file = bmp(32, false);
    file[54 + 3] = 0xFF;
    assert!(decode(&file).unwrap_err().cause.contains("transparency"));
}

#[test]
fn a_run_length_bmp() {
    // From the bottom up, each row is one black pixel more than the last, then white ones, then the end of the row.
    let rows = (1..=64).flat_map(|black| [black, 1, 128 - black, 0, 0, 0]);
    let mut file: Vec<u8> = bmp(8, false)[..62]
        .iter()
        .copied()
        .chain(rows)
        .chain([0, 1])
        .collect();
    file[30] = 1;
    assert_eq!(
        decode(&file).unwrap(),
        Image::from_fn(Size::USUAL, |x, y| x + y < 64)
    );
}

#[test]
fn a_damaged_bmp_header_never_panics() {
    let mut refused = 0;
    for file in [bmp(1, false), bmp(8, false), bmp(32, true)] {
        for index in 2..54 {
            for value in [0, 1, 2, 3, 0x80, 0xFF] {
                let mut damaged = file.clone();
                damaged[index] = value;
                refused += usize::from(decode(&damaged).is_err());
            }
        }
    }
    assert!(refused > 0);
}

#[test]
fn xbm_files() {
    let byte = |index: usize| {
        (0..8)
            .map(|bit| u8::from(sparse(index % 16 * 8 + bit, index / 16)) << bit)
            .sum::<u8>()
    };
    let items: String = (0..1024)
        .map(|index| format!("0x{:02x}, // {{{index}}}\r\n", byte(index)))
        .collect();
    let file = format!(
        "/* a logo */\r\n#define logo_width 128\r\n#define logo_height 64\r\nstatic const unsigned char logo_bits[] PROGMEM = {{\r\n{items}}};\r\n"
    );
    assert_eq!(
        decode(file.as_bytes()).unwrap(),
        Image::from_fn(Size::USUAL, sparse)
    );
    for (damage, cause) in [
        ("= {0,", "more than its size"),
        ("= {0x100,", "item number 1"),
        ("= {}", "cut short"),
    ] {
        assert!(
            decode(file.replace("= {", damage).as_bytes())
                .unwrap_err()
                .cause
                .contains(cause)
        );
    }
}

#[test]
fn pbm_files_are_not_shifted_or_guessed_at() {
    let windows = [b"P4\r\n128 64\r\n\x80", &[0; 1023][..]].concat();
    assert_eq!(
        decode(&windows).unwrap(),
        Image::from_fn(Size::USUAL, |x, y| (x, y) == (0, 0))
    );
    let greys = format!("P1 128 64 2{}", " 0".repeat(8191));
    assert!(
        decode(greys.as_bytes())
            .unwrap_err()
            .cause
            .contains("neither 0 nor 1")
    );
}
