//! Pictures as PNG and PBM.

use std::io::Cursor;
use std::path::Path;

use super::{HEIGHT, Image, WIDTH};
use crate::Problem;

const ROW_BYTES: usize = WIDTH / 8;

/// A picture file's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageFormat {
    /// PNG: dark dots are black.
    Png,
    /// Binary PBM: dark dots are 1.
    Pbm,
}

impl ImageFormat {
    /// The format that a file name's extension asks for.
    pub fn of_path(path: &Path) -> Result<Self, Problem> {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "png" => Ok(Self::Png),
            Some(extension) if extension == "pbm" => Ok(Self::Pbm),
            _ => Err(Problem::input(format!("{} names no picture format", path.display()), "end it in .png or .pbm")),
        }
    }
}

impl Image {
    /// The picture as a file's content. Unknown dots come out blank.
    pub fn encode(&self, format: ImageFormat) -> Vec<u8> {
        let byte = |n: usize| {
            (0..8).fold(0, |byte, bit| byte << 1 | u8::from(self.is_dark(n % ROW_BYTES * 8 + bit, n / ROW_BYTES)))
        };
        let packed = (0..ROW_BYTES * HEIGHT).map(byte);
        match format {
            ImageFormat::Pbm => format!("P4\n{WIDTH} {HEIGHT}\n").bytes().chain(packed).collect(),
            ImageFormat::Png => {
                let mut file = Vec::new();
                let mut encoder = png::Encoder::new(&mut file, WIDTH as u32, HEIGHT as u32);
                encoder.set_depth(png::BitDepth::One);
                let light: Vec<u8> = packed.map(|byte| !byte).collect();
                let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&light));
                written.expect("a picture of fixed size encodes into memory");
                file
            }
        }
    }

    /// Reads a PNG or a PBM, told apart by content. `name` is for messages.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Problem> {
        let decoded = match bytes {
            [0x89, b'P', b'N', b'G', ..] => decode_png(bytes),
            [b'P', kind @ (b'1' | b'4'), rest @ ..] => decode_pbm(*kind == b'4', rest),
            _ => Err("it is neither a PNG nor a PBM file".into()),
        };
        let next_step = "save the picture as a PNG or PBM of 128x64 dots, black on white";
        decoded.map_err(|cause| Problem::input(format!("cannot read the picture {name}: {cause}"), next_step))
    }
}

fn check_size(width: usize, height: usize) -> Result<(), String> {
    if (width, height) == (WIDTH, HEIGHT) { Ok(()) } else { Err(format!("it has {width}x{height} dots")) }
}

fn decode_png(bytes: &[u8]) -> Result<Image, String> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().map_err(|error| error.to_string())?;
    check_size(reader.info().width as usize, reader.info().height as usize)?;
    let mut samples = vec![0; WIDTH * HEIGHT * 4];
    let frame = reader.next_frame(&mut samples).map_err(|error| error.to_string())?;
    check_size(frame.width as usize, frame.height as usize)?;
    let size = frame.color_type.samples();
    let luma = |red: u8, green: u8, blue: u8| (3 * u32::from(red) + 6 * u32::from(green) + u32::from(blue)) / 10;
    Ok(Image::from_fn(|x, y| match samples[(y * WIDTH + x) * size..][..size] {
        [_, alpha] | [_, _, _, alpha] if alpha < 128 => false,
        [red, green, blue, ..] => luma(red, green, blue) < 128,
        ref grey => grey[0] < 128,
    }))
}

fn decode_pbm(binary: bool, mut rest: &[u8]) -> Result<Image, String> {
    let (width, height) = (pbm_number(&mut rest)?, pbm_number(&mut rest)?);
    check_size(width, height)?;
    let dots: Vec<bool> = if binary {
        rest.iter().skip(1).flat_map(|byte| (0..8).map(move |bit| byte << bit & 0x80 != 0)).collect()
    } else {
        rest.iter().filter(|byte| !byte.is_ascii_whitespace()).map(|&byte| byte == b'1').collect()
    };
    if dots.len() < WIDTH * HEIGHT {
        return Err("it is cut short".into());
    }
    Ok(Image::from_fn(|x, y| dots[y * WIDTH + x]))
}

fn pbm_number(rest: &mut &[u8]) -> Result<usize, String> {
    *rest = rest.trim_ascii_start();
    while rest.starts_with(b"#") {
        *rest = rest[rest.iter().take_while(|&&byte| byte != b'\n').count()..].trim_ascii_start();
    }
    let (digits, after) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
    *rest = after;
    String::from_utf8_lossy(digits).parse().map_err(|_| "its header is damaged".into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    fn corner() -> Image {
        Image::from_fn(|x, y| (x, y) == (1, 0))
    }

    #[test]
    fn a_dark_dot_is_a_one_counted_from_the_high_bit() {
        let file = corner().encode(ImageFormat::Pbm);
        assert_eq!((&file[..12], file.len()), (&b"P4\n128 64\n\x40\x00"[..], 10 + 1024));
    }

    #[rstest]
    fn files_read_back_and_damage_is_refused(#[values(ImageFormat::Png, ImageFormat::Pbm)] format: ImageFormat) {
        let file = corner().encode(format);
        assert_eq!(Image::decode("a", &file).unwrap(), corner());
        assert!((0..file.len() / 2).all(|length| Image::decode("a", &file[..length]).is_err()));
    }

    #[test]
    fn plain_pbm_with_a_comment_reads_and_a_wrong_size_is_named() {
        let file = format!("P1\n# from an editor\n128 64\n0 1{}", " 0".repeat(128 * 64 - 2));
        assert_eq!(Image::decode("a", file.as_bytes()).unwrap(), corner());
        assert!(Image::decode("a", b"P4 256 128 ").unwrap_err().cause.contains("256x128"));
    }
}
