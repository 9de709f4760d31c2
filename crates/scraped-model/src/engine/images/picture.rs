//! Reading an image within limits, and comparing two.

use std::io::Cursor;

use image::imageops::{self, FilterType};
use image::{DynamicImage, GrayImage, ImageFormat, ImageReader, Luma};

use crate::{Error, ErrorKind, defaults};

const THUMBNAIL_SIDE: u32 = 16;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) bytes: usize,
    pub(crate) side: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self { bytes: defaults::MAX_IMAGE_BYTES, side: defaults::MAX_IMAGE_SIDE }
    }
}

/// An image that decoded, shrunk to what comparing needs.
#[derive(Debug, Clone)]
pub(crate) struct Picture {
    format: ImageFormat,
    thumbnail: GrayImage,
}

impl Picture {
    /// Decodes the image called `name`. One past the limits is refused from its header.
    pub(super) fn read(name: &str, bytes: &[u8], limits: Limits) -> Result<Self, Error> {
        let refuse = |kind, problem: String| Error::new(kind, format!("{name}: {problem}"));
        let damaged = |cause| refuse(ErrorKind::Parse, format!("the image is damaged: {cause}"));
        if bytes.len() > limits.bytes {
            let problem = format!("the image is over the limit of {} bytes", limits.bytes);
            return Err(refuse(ErrorKind::TooLarge, problem));
        }
        use ImageFormat::{Gif, Jpeg, Png, WebP};
        let Ok(format @ (Jpeg | Png | Gif | WebP)) = image::guess_format(bytes) else {
            return Err(refuse(
                ErrorKind::Parse,
                "this is not a JPEG, PNG, GIF or WebP image".into(),
            ));
        };
        let reader = || ImageReader::with_format(Cursor::new(bytes), format);
        let (width, height) = reader().into_dimensions().map_err(damaged)?;
        if width.max(height) > limits.side {
            let side = limits.side;
            let problem =
                format!("the image is {width} × {height}, over the limit of {side} a side");
            return Err(refuse(ErrorKind::TooLarge, problem));
        }
        let grey = grey(reader().decode().map_err(damaged)?);
        let thumbnail =
            imageops::resize(&grey, THUMBNAIL_SIDE, THUMBNAIL_SIDE, FilterType::CatmullRom);
        Ok(Self { format, thumbnail })
    }

    pub(super) fn extension(&self) -> &'static str {
        self.format.extensions_str().first().unwrap_or(&"img")
    }

    pub(super) fn content_type(&self) -> &'static str {
        self.format.to_mime_type()
    }

    pub(super) fn difference(&self, other: &Self) -> f64 {
        let pairs = self.thumbnail.iter().zip(other.thumbnail.iter());
        let total: u32 = pairs.map(|(a, b)| u32::from(a.abs_diff(*b))).sum();
        f64::from(total) / f64::from(THUMBNAIL_SIDE * THUMBNAIL_SIDE)
    }
}

/// The image on white, as a page shows it, in the grey of ITU-R 601, as Pillow computes it.
fn grey(image: DynamicImage) -> GrayImage {
    let image = image.into_rgba8();
    GrayImage::from_fn(image.width(), image.height(), |x, y| {
        let [red, green, blue, alpha] = image.get_pixel(x, y).0.map(u32::from);
        let luma = (299 * red + 587 * green + 114 * blue + 500) / 1000;
        Luma([((luma * alpha + 255 * (255 - alpha) + 127) / 255) as u8])
    })
}

/// The mean difference, from 0 to 255, between two images shrunk to 16×16 grey pixels.
///
/// What is transparent counts as white. It takes CPU time, so keep it off the async threads.
///
/// # Errors
///
/// Fails if either is damaged, too large, or not a JPEG, PNG, GIF or WebP image.
pub fn image_difference(first: &[u8], second: &[u8]) -> Result<f64, Error> {
    let read = |name, bytes| Picture::read(name, bytes, Limits::default());
    Ok(read("the first image", first)?.difference(&read("the second image", second)?))
}
